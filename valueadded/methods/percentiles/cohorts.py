"""Each student's earlier scores and norm groups: "Who is compared" in docs/percentiles-method.md."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, YearSelector, reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.percentiles.tables import NORM_GROUPS, PRIORS, TABLES
from valueadded.records.us.subjects import in_spring

# Far enough back for two earlier scores, even across three years without tests.
SIX_YEARS = tuple(range(-5, 1))
SCALE = ["year", "subject", "grade", "test"]
AFTER = " after "


def tested_in_spring(scores: pd.DataFrame) -> pd.DataFrame:
    """The spring rows that have a score."""
    return scores[in_spring(scores) & scores["scale_score"].notna()]


def years_tested(scores: pd.DataFrame) -> set[tuple[str, int]]:
    """Each subject and year that some scores have."""
    return set(scores[["subject", "year"]].drop_duplicates().itertuples(index=False, name=None))


def earlier_tests(
    subject: str, year: int, tested: set[tuple[str, int]], prior_subjects: Mapping[str, str]
) -> Iterator[tuple[str, int]]:
    """The subject and year of each prior, the latest first. A year in which nobody took the subject is stepped over."""
    wanted = prior_subjects.get(subject, subject)
    for earlier in range(year - 1, year + SIX_YEARS[0] - 1, -1):
        if (wanted, earlier) in tested:
            yield wanted, earlier
            wanted = prior_subjects.get(wanted, wanted)


def _compared_years(tables: InputRows, settings: Settings) -> Iterator[int]:
    """Those in which a cohort was tested before, and is either large enough to fit or may have baseline curves."""
    scores = tested_in_spring(tables["scores"][["subject", "grade", "year", "season", "scale_score"]])
    sizes, tested = scores.groupby(["subject", "grade", "year"]).size(), years_tested(scores)
    for (subject, grade, year), size in sizes.items():
        latest = next(earlier_tests(subject, year, tested, settings.percentiles.prior_subjects), None)
        if latest is not None:
            prior_subject, prior_year = latest
            in_both = min(size, sizes.get((prior_subject, grade - (year - prior_year), prior_year), 0))
            has_baseline = (tables["percentile_baseline"]["year"] <= year).any()
            if in_both >= (1 if has_baseline else settings.percentiles.min_students):
                yield year


COMPARED = YearSelector("percentiles", _compared_years)


class Cohorts(NamedTuple):
    """The tables that `find_priors` returns."""

    percentile_priors: pd.DataFrame
    norm_groups: pd.DataFrame


@step(
    COMPARED,
    outputs=[TABLES["percentile_priors"], TABLES["norm_groups"]],
    config_sections=["percentiles"],
    scores=reads("student_id subject test season grade scale_score level school_id", SIX_YEARS),
)
def find_priors(scores: pd.DataFrame, year: int, settings: Settings) -> Cohorts:
    """Give each spring score the student's earlier scores, and a norm group of all who took that run of tests.

    Takes six years of scores. Returns a row for each student and subject, and one for each norm group and prior.
    """
    scores = tested_in_spring(scores)
    tested, rules = years_tested(scores), settings.percentiles
    students: list[pd.DataFrame] = []
    groups: list[pd.DataFrame] = []
    for subject in sorted(subject for subject, when in tested if when == year):
        cohort = _one_score_each(_with_achievement(_sat(scores, subject, year)))
        earlier = list(islice(earlier_tests(subject, year, tested, rules.prior_subjects), rules.max_priors))
        for order, (prior_subject, prior_year) in enumerate(earlier, start=1):
            before = _one_score_each(_sat(scores, prior_subject, prior_year))
            cohort = _with_prior(cohort, before, order, year - prior_year)
            groups += _describe_groups(cohort, earlier[:order])
        students.append(cohort)
    return Cohorts(stack(TABLES["percentile_priors"], students, year), stack(TABLES["norm_groups"], groups, year))


def scale_names(subject: pd.Series, grade: pd.Series, test: pd.Series) -> pd.Series:
    """Such as `math 4`, or `math 4 (state)` where tests have names."""
    return subject + " " + grade.astype("str") + (" (" + test + ")").fillna("")


def _sat(scores: pd.DataFrame, subject: str, year: int) -> pd.DataFrame:
    return scores[(scores["year"] == year) & (scores["subject"] == subject)]


def _with_achievement(scores: pd.DataFrame) -> pd.DataFrame:
    """The share of those who took the test who scored less, with half of those who scored the same."""
    on_scale = scores.groupby(SCALE, dropna=False)["scale_score"]
    return scores.assign(achievement=100 * (on_scale.rank() - 0.5) / on_scale.transform("size"))


def _one_score_each(scores: pd.DataFrame) -> pd.DataFrame:
    """A student who took two tests of a subject in one spring keeps the one that more students took."""
    if scores["student_id"].is_unique:
        return scores
    sat_by = scores.groupby(SCALE, dropna=False)["student_id"].transform("size")
    ranked = scores.assign(sat_by=sat_by).sort_values(["sat_by", "test"], ascending=[False, True])
    return ranked.drop_duplicates("student_id").drop(columns="sat_by").sort_index()


def _with_prior(cohort: pd.DataFrame, before: pd.DataFrame, order: int, years_back: int) -> pd.DataFrame:
    """Add one earlier score. It counts if its grade is as far back as its year, and every later one is there too."""
    prior, group, test = PRIORS[order - 1], NORM_GROUPS[order - 1], f"test_{order}"
    found = pd.DataFrame(
        {
            "student_id": before["student_id"],
            "grade": before["grade"] + years_back,
            prior: before["scale_score"],
            test: before["test"],
            group: scale_names(before["subject"], before["grade"], before["test"]),
        }
    )
    cohort = cohort.merge(found, on=["student_id", "grade"], how="left", validate="one_to_one")
    if order == 1:
        cohort[group] = scale_names(cohort["subject"], cohort["grade"], cohort["test"]) + AFTER + cohort[group]
    else:
        cohort[group] = cohort[NORM_GROUPS[order - 2]] + " and " + cohort[group]
    cohort[prior] = cohort[prior].where(cohort[group].notna())
    return cohort


def _describe_groups(cohort: pd.DataFrame, earlier: Sequence[tuple[str, int]]) -> Iterator[pd.DataFrame]:
    """The rows of `norm_groups` for the groups that use all of `earlier`."""
    name = NORM_GROUPS[len(earlier) - 1]
    groups = cohort.dropna(subset=name).drop_duplicates(name).sort_values(name)
    for prior, (prior_subject, prior_year) in enumerate(earlier, start=1):
        yield groups[SCALE].assign(
            norm_group=groups[name],
            n_priors=len(earlier),
            n_students=groups[name].map(cohort[name].value_counts()),
            prior=prior,
            prior_subject=prior_subject,
            prior_test=groups[f"test_{prior}"],
            prior_grade=groups["grade"] - (groups["year"] - prior_year),
            prior_year=prior_year,
        )


def members_of(percentile_priors: pd.DataFrame, norm_group: str, n_priors: int) -> pd.DataFrame:
    """The students of a norm group that uses `n_priors` earlier scores."""
    return percentile_priors[percentile_priors[NORM_GROUPS[n_priors - 1]] == norm_group]
