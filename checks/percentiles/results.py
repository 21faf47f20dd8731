"""Checks that percentiles, their averages and projections follow from the curves."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from checks.percentiles.fits import SAMPLE, rounding_error, terms_and_fits
from checks.recompute import systematic_sample
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.methods.percentiles.tables import PRIORS, PROJECTED, TO_LEVEL

CHECKS = Checks()
STUDENT = ["subject", "student_id"]
SAMPLED_GROUPS = 100
FIGURES = ["n_students", "n_effective", "mean_percentile", "mean_se", "median_percentile", "median_se"]


@CHECKS.error("student_growth_percentiles")
def percentiles_count_the_curves_below(
    student_growth_percentiles: pd.DataFrame,
    percentile_priors: pd.DataFrame,
    percentile_coefficients: pd.DataFrame,
    percentile_knots: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """Everyone in a fitted norm group has a percentile from their fullest one. A recount of a sample agrees."""
    rules, fitted_groups = settings.percentiles, percentile_coefficients["norm_group"].unique()
    students = percentile_priors.assign(due=pd.Series(index=percentile_priors.index, dtype="str"))
    for group in ("norm_group_1", "norm_group_2"):
        students["due"] = students["due"].mask(students[group].isin(fitted_groups), students[group])
    highest = students.groupby(["subject", "grade", "test"], dropna=False)["scale_score"].transform("max")
    students["at_top"] = students["scale_score"] == highest
    copied = ["scale_score", "prior_1", "achievement"]
    results = student_growth_percentiles[[*STUDENT, "norm_group", "percentile", "growth", *copied]]
    students = students.merge(results, on=STUDENT, how="outer", suffixes=("", "_shown"))
    misplaced = students["due"].fillna("") != students["norm_group"].fillna("")
    misplaced |= students["due"].notna() & differs(students.filter(like="_shown"), students[copied]).any(axis=1)
    wrong, recounted = [students[misplaced]], 0
    for name, members in students[~misplaced].groupby("norm_group"):
        curves, sample = (
            percentile_coefficients[percentile_coefficients["norm_group"] == name],
            systematic_sample(members, SAMPLE),
        )
        fitted, error = terms_and_fits(curves, sample)[1], rounding_error(curves)
        score, found = sample["scale_score"].to_numpy()[:, None], sample["percentile"].to_numpy()
        fewest, most = (((fitted + by).round(5) < score).sum(axis=1).clip(1, 99) for by in (error, -error))
        right = (fewest <= found) & (found <= most)
        if rules.top_score_gets_99:
            stated = percentile_knots.merge(sample[["subject", "grade"]].head(1))["highest_score"].dropna()
            may_be_top = sample["at_top"].to_numpy(bool) | (score[:, 0] >= stated.min())
            right = (right | (may_be_top & (found == 99))) if len(stated) else np.where(may_be_top, found == 99, right)
        band = np.select([found < rules.typical_from, found < rules.high_from], ["low", "typical"], "high")
        wrong.append(sample[~right | (sample["growth"] != band)])
        recounted += len(sample)
    return CheckOutcome(
        pd.concat(wrong),
        "Some students' growth percentiles do not follow from the curves.",
        {"students": len(results), "recounted": recounted},
    )


@CHECKS.error("teacher_growth_percentiles")
def averages_follow_from_students(
    teacher_growth_percentiles: pd.DataFrame,
    school_growth_percentiles: pd.DataFrame,
    district_growth_percentiles: pd.DataFrame,
    student_growth_percentiles: pd.DataFrame,
    shares: pd.DataFrame,
    schools: pd.DataFrame,
) -> CheckOutcome:
    """Every teacher, school and district with students has a row. Worked one at a time, a sample has the same means,
    medians and errors."""
    students = student_growth_percentiles[[*STUDENT, "grade", "school_id", "percentile", "achievement"]]
    taught = shares[[*STUDENT, "teacher_id", "school_id", "share"]]
    taught = taught.merge(students.drop(columns="school_id").reset_index(names="position"))
    placed = taught.dropna(subset="school_id")
    others = students[~students.index.isin(placed["position"])].assign(share=1.0)
    placed = pd.concat([placed, others], ignore_index=True)
    placed["district_id"] = placed["school_id"].map(schools.set_index("school_id")["district_id"])
    wrong = [*_wrong_averages(teacher_growth_percentiles, taught, ["subject", "teacher_id"])]
    for unit, results in (("school_id", school_growth_percentiles), ("district_id", district_growth_percentiles)):
        wrong += _wrong_averages(results[results["grade"].isna()], placed, ["subject", unit])
        wrong += _wrong_averages(results[results["grade"].notna()], placed, ["subject", "grade", unit])
    return CheckOutcome(
        pd.DataFrame(wrong),
        "Some mean or median growth percentiles do not follow from the students'.",
        {
            "teachers": len(teacher_growth_percentiles),
            "schools": school_growth_percentiles["school_id"].nunique(),
            "districts": district_growth_percentiles["district_id"].nunique(),
        },
    )


def _wrong_averages(results: pd.DataFrame, rows: pd.DataFrame, by: list[str]) -> Iterator[dict[str, object]]:
    positions = rows.groupby(by).indices
    columns = {name: rows[name].to_numpy(float) for name in ("percentile", "achievement", "share")}
    columns["student"] = pd.factorize(rows["student_id"])[0]
    for key in sorted(positions.keys() ^ set(results[by].itertuples(index=False, name=None))):
        yield dict(zip(by, key, strict=True))
    for result in systematic_sample(results, SAMPLED_GROUPS).to_dict("records"):
        if (key := tuple(result[name] for name in by)) in positions:
            found = [result[name] for name in (*FIGURES, "median_achievement")]
            expected = _averages(**{name: values[positions[key]] for name, values in columns.items()})
            if differs(*(np.nan_to_num(figures, nan=-1) for figures in (found, expected))).any():
                yield dict(zip(by, key, strict=True))


def _averages(percentile: Array, achievement: Array, share: Array, student: Array) -> list[float]:
    x, w, n = percentile, share, len(np.unique(student))
    total, mean = math.fsum(w), np.average(x, weights=w)
    error = math.sqrt(w @ (x - mean) ** 2 / (total - 1) / n) if total > 1 + 1e-9 else math.nan
    return [n, total, mean, error, _median(percentile, share), 1.253 * error, _median(achievement, share)]


def _median(figures: Array, share: Array) -> float:
    """Midway between the values at which half of the weight is reached from below and from above."""
    values, which = np.unique(figures, return_inverse=True)
    weights = np.bincount(which, share)
    half = math.fsum(weights) / 2 - 1e-9
    return float(values[weights.cumsum() >= half][0] + values[::-1][weights[::-1].cumsum() >= half][0]) / 2


@CHECKS.error("growth_projections")
def projected_scores_earn_their_percentiles(
    growth_projections: pd.DataFrame,
    percentile_priors: pd.DataFrame,
    percentile_coefficients: pd.DataFrame,
    norm_groups: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """For a sample, each projected score has the stated number of next grade's curves below it, and each level is
    first reached at the stated percentile."""
    latest_scores = percentile_priors[["subject", "student_id", "grade", "scale_score", "prior_1"]]
    tests = norm_groups.drop_duplicates("norm_group").set_index("norm_group")["test"].fillna("")
    everyone, wrong, tried = percentile_priors.fillna({"test": ""}), [growth_projections.head(0)], 0
    for (name, subject, grade, order), rows in growth_projections.groupby(
        ["norm_group", "subject", "next_grade", "n_priors"]
    ):
        sample, curves = (
            systematic_sample(rows, SAMPLE),
            percentile_coefficients[percentile_coefficients["norm_group"] == name],
        )
        cohort = everyone[
            (everyone["subject"] == subject) & (everyone["grade"] == grade) & (everyone["test"] == tests[name])
        ]
        seen = cohort[cohort[f"norm_group_{order}"] == name]
        now = latest_scores[latest_scores["student_id"].isin(sample["student_id"])]
        now = now[now["subject"] == settings.percentiles.prior_subjects.get(subject, subject)]
        now = now.set_index("student_id").reindex(sample["student_id"])
        starts = {
            prior: now[latest].clip(seen[prior].min(), seen[prior].max())
            for prior, latest in zip(PRIORS[:order], ["scale_score", "prior_1"], strict=False)
        }
        fitted = terms_and_fits(curves, pd.DataFrame(starts))[1]
        fitted, near = fitted.clip(*cohort["scale_score"].agg(["min", "max"])), 1e-5 + rounding_error(curves)
        right = now["grade"].to_numpy() == grade - 1
        for percentile, column in PROJECTED.items():
            score = sample[column].to_numpy()[:, None]
            right &= ((fitted < score - near).sum(axis=1) < percentile) & (
                (fitted <= score + near).sum(axis=1) >= percentile
            )
        rated = cohort.dropna(subset="level")
        for level, column in TO_LEVEL.items():
            least = sample[column].to_numpy(float, na_value=np.nan)
            if (rated["level"] == level).any():
                cut = rated["scale_score"].nlargest((rated["level"] >= level).sum()).min()
                fewest, most = (np.minimum((fitted < cut + by).sum(axis=1) + 1, 100) for by in (-near, near))
                right &= (fewest <= least) & (least <= most)
            else:
                right &= np.isnan(least)
        wrong.append(sample[~right])
        tried += len(sample)
    return CheckOutcome(
        pd.concat(wrong),
        "Some projections do not follow from the next grade's curves.",
        {"students": len(growth_projections), "tried": tried},
    )


@CHECKS.error("level_chances")
def chances_follow_from_the_growth_needed(
    level_chances: pd.DataFrame, growth_projections: pd.DataFrame
) -> CheckOutcome:
    """For a sample, a level that takes growth percentile p has a chance of 101 less p in 100, and at most 99."""
    students = systematic_sample(growth_projections, SAMPLE)
    needed = students.rename(columns={name: level for level, name in TO_LEVEL.items()})
    needed = (
        needed.melt(["subject", "student_id", "next_grade"], list(TO_LEVEL), "level", "needed")
        .dropna()
        .astype({"level": int})
    )
    given = level_chances[level_chances["student_id"].isin(students["student_id"])]
    rows = given.merge(students[["subject", "student_id"]]).merge(needed, how="outer")
    is_right = (101 - rows["needed"].astype(float)).clip(upper=99) == (100 * rows["chance"]).round()
    return CheckOutcome(rows[~is_right], "Some chances do not follow from the projections.", {"tried": len(rows)})


@CHECKS.error("chance_outcomes", level_chances=reads("chance", (-1,)))
def chances_lie_in_their_fifths(chance_outcomes: pd.DataFrame, level_chances: pd.DataFrame) -> CheckOutcome:
    """Each fifth's mean chance lies within it, and it holds no more chances than last year gave in that fifth."""
    rows = chance_outcomes
    given = [level_chances["chance"].between(start - 1e-9, start + 0.2 + 1e-9).sum() for start in rows["chances_from"]]
    is_right = (rows["mean_chance"] - rows["chances_from"]).between(-1e-9, 0.2 + 1e-9) & (rows["n_chances"] <= given)
    return CheckOutcome(rows[~is_right], "Last year's chances were not compared as they should be.")
