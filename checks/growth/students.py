"""Checks on z-scores and expected scores."""

import numpy as np
import pandas as pd

from checks.recompute import PROGRAM_FAULT, systematic_sample
from checks.registry import CheckOutcome, Checks, differs, listed
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.methods.growth.expected import SAME_AS_EARLIER
from valueadded.methods.growth.student_model import FEWEST_AT_A_LIMIT, LEAST_SHARE_AT_A_LIMIT
from valueadded.methods.growth.tables import ADJUSTMENTS, WITH_EARLIER_YEARS
from valueadded.records.us.subjects import SEASONS, SPRING, subject_name

CHECKS = Checks()
SAMPLE = 3000
FEWEST_REFITTED = 200
# A forecast serves all of a test's students, so least squares on some of them does a little better.
WORSE_BY_FACTOR, WORSE_BY_VARIANCE = 1.3, 0.03
ROUGHLY = 5  # Headroom is smoothed between bands of students, and leaves out an end on which few of them sit.


@CHECKS.error("growth_scores", scores=reads("student_id subject test season grade scale_score sem"))
def z_scores_give_back_the_scores(
    growth_scores: pd.DataFrame, growth_scales: pd.DataFrame, scores: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """On each scale z-scores have mean 0 and standard deviation 1, and a sample of them give back their scores."""
    moments = growth_scores.groupby("scale")["z"].agg(["mean", "std"]).dropna()
    off = moments[(abs(moments["mean"]) > 1e-6) | (abs(moments["std"] - 1) > 1e-6)].reset_index()

    tested = scores.dropna(subset="scale_score")
    sample = systematic_sample(tested, SAMPLE).fillna({"season": SPRING})
    made = growth_scores[growth_scores["student_id"].isin(sample["student_id"])].merge(growth_scales)
    both = sample.merge(made, on=["student_id", "subject", "test", "season", "grade"], how="left")
    in_course = both["subject"].isin(map(subject_name, settings.growth.courses))
    wrong = (both["scale_grade"].fillna(-9) != both["grade"].mask(in_course, -9)) | both["scale"].isna()
    wrong |= both["z"].notna() & differs(both["z"], (both["scale_score"] - both["mean_score"]) / both["sd_score"])
    wrong |= both["z"].notna() & both["sem"].notna() & differs(both["z_sem"] * both["sd_score"], both["sem"])
    lost = growth_scales[:1] if len(growth_scores) != len(tested) else growth_scales[:0]
    return CheckOutcome(
        pd.concat([off, both[wrong], lost]),
        f"Some z-scores do not match the scores that they come from. {PROGRAM_FAULT}",
        {"scales": len(growth_scales), "scores_rebuilt": len(both)},
    )


def _earlier_scores(
    students: pd.DataFrame, scores: pd.DataFrame, scales: pd.DataFrame, weights: pd.DataFrame, year: int
) -> pd.DataFrame:
    """Each weight of each of these students' forecasts, beside the score that it applies to."""
    scores = scores[scores["student_id"].isin(students["student_id"])].dropna(subset="z")
    scores = scores.merge(scales.rename(columns={"subject": "earlier_subject", "test": "earlier_test"}))
    scores = scores[(scores["year"] < year) | (scores["season"] == "fall")]
    slot = ["student_id", "years_back", "earlier_subject", "earlier_test"]
    scores = scores.assign(years_back=year - scores["year"], order=scores["season"].map(SEASONS.index))
    latest = scores.sort_values("order").drop_duplicates(slot, keep="last")
    wanted = students[["subject", "student_id", "model", "pattern"]].merge(weights, on=["model", "pattern"])
    return wanted.merge(latest[[*slot, "z"]], on=slot, how="left")


@CHECKS.error(
    "student_growth",
    growth_scores=reads("scale student_id z", WITH_EARLIER_YEARS),
    growth_scales=reads("scale subject test season mean_score sd_score", WITH_EARLIER_YEARS),
)
def expected_scores_follow_from_earlier_ones(
    student_growth: pd.DataFrame,
    growth_models: pd.DataFrame,
    forecast_weights: pd.DataFrame,
    unmodelled_scores: pd.DataFrame,
    growth_scores: pd.DataFrame,
    growth_scales: pd.DataFrame,
    year: int,
) -> CheckOutcome:
    """Every spring score is modelled or listed. A sample of forecasts are rebuilt from the students' earlier scores,
    and predict about as well as least squares does. Expected scores add up, and are right on average."""
    rows, key = student_growth, ["subject", "student_id"]
    wrong = differs(rows["expected"], rows["forecast"] + rows[ADJUSTMENTS].sum(axis=1))
    wrong |= differs(rows["residual"], rows["z"] - rows["expected"])
    scale = rows[["scale"]].join(growth_scales[growth_scales["year"] == year].set_index("scale"), on="scale")
    for score, z in (("actual_score", "z"), ("expected_score", "expected")):
        wrong |= differs(rows[score], scale["mean_score"] + scale["sd_score"] * rows[z])
    wrong |= differs(rows.groupby("model")["residual"].transform("mean"), 0)

    sample = systematic_sample(rows, SAMPLE * 3)
    terms = _earlier_scores(sample, growth_scores, growth_scales, forecast_weights, year)
    parts = (terms["coefficient"] * (terms["z"] - terms["earlier_mean"])).groupby([terms[name] for name in key])
    sample = sample.join(parts.sum(skipna=False).rename("rebuilt"), on=key)
    start = sample["model"].map(growth_models.set_index("model")["mean_forecast"])
    unbuilt = sample[differs(sample["forecast"], start + sample["rebuilt"])]

    worse, largest_ratio = [], 0.0
    for _, of_pattern in (
        terms.dropna(subset="z").groupby(["model", "pattern"]).filter(_is_large).groupby(["model", "pattern"])
    ):
        slot = of_pattern.groupby(["years_back", "earlier_subject", "earlier_test"], dropna=False).ngroup()
        earlier = of_pattern.assign(slot=slot).pivot(index=key, columns="slot", values="z").dropna()
        own = sample.set_index(key).loc[earlier.index]
        design = np.column_stack([np.ones(len(earlier)), earlier])
        error = own["z"] - design @ np.linalg.lstsq(design, own["z"])[0]
        best, ours = error @ error / (len(own) - design.shape[1]), (own["z"] - own["forecast"]).var()
        largest_ratio = max(largest_ratio, ours / (best + 1e-9))
        if ours > WORSE_BY_FACTOR * best + WORSE_BY_VARIANCE:
            worse.append(own[:1].reset_index())

    spring = growth_scales[(growth_scales["year"] == year) & (growth_scales["season"] == SPRING)]
    sat = growth_scores.loc[growth_scores["year"] == year, "scale"].isin(spring["scale"]).sum()
    lost = spring[: int(sat != len(rows) + len(unmodelled_scores))]
    return CheckOutcome(
        pd.concat([rows[wrong], unbuilt, *worse, lost]),
        f"Some expected scores do not follow from the students' earlier scores, or some are lost. {PROGRAM_FAULT}",
        {
            "spring_scores": sat,
            "modelled": len(rows),
            "rebuilt": len(sample),
            "error_against_least_squares": largest_ratio,
        },
    )


@CHECKS.error("student_growth", student_growth=reads("model z headroom"))
def headroom_follows_the_ends_of_the_scale(student_growth: pd.DataFrame) -> CheckOutcome:
    """The share of growth that a test is said to hide is about the share of its scores at the top or the bottom."""
    by_model = student_growth.groupby("model")["z"]
    ends = pd.DataFrame({end: student_growth["z"] == by_model.transform(end) for end in ("min", "max")})
    ends = ends.assign(hidden=1 - student_growth["headroom"]).groupby(student_growth["model"])
    share, fullest = ends.mean(), ends.sum()[["min", "max"]].max(axis=1)
    is_limited = (fullest >= FEWEST_AT_A_LIMIT) & (fullest >= LEAST_SHARE_AT_A_LIMIT * ends.size())
    at_an_end = (share["min"] + share["max"]).where(is_limited, 0)
    wrong = share[~share["hidden"].between(at_an_end / ROUGHLY, at_an_end * ROUGHLY)].reset_index()
    return CheckOutcome(
        wrong,
        f"The allowance for a test's ceiling or floor does not match its scores. {PROGRAM_FAULT}",
        {"tests_with_a_limit": int(is_limited.sum()), "most_hidden": share["hidden"].max() if len(share) else 0},
    )


def _is_large(terms: pd.DataFrame) -> bool:
    students = terms["student_id"].nunique()
    return bool(students >= max(FEWEST_REFITTED, 10 * len(terms) / students))


@CHECKS.warning("unmodelled_scores", student_growth=reads("subject"))
def tests_are_modelled(unmodelled_scores: pd.DataFrame, student_growth: pd.DataFrame) -> CheckOutcome:
    """Every tested subject has growth results, and no test's scores repeat an earlier test's."""
    rows = unmodelled_scores
    rows = rows[~rows["subject"].isin(student_growth["subject"].unique()) | (rows["reason"] == SAME_AS_EARLIER)]
    counts = rows.groupby(["subject", "reason"], as_index=False).size()
    counts["copied"] = counts["reason"] == SAME_AS_EARLIER
    commonest = counts.sort_values(["copied", "size"], ascending=False).drop_duplicates("subject")
    reasons = listed(f"{subject} ({reason})" for subject, reason, *_ in commonest.itertuples(index=False))
    return CheckOutcome(
        commonest,
        f"Scores in these subjects have no growth results: {reasons}. The table exclusions lists the students.",
        {"modelled": len(student_growth), "not_modelled": len(unmodelled_scores)},
    )
