"""Students' expected scores, term by term, from a publication's records."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from valueadded.audit.records import Records, plain
from valueadded.methods.growth.histories import SLOT
from valueadded.methods.growth.scales import FEWEST_ON_A_SCALE
from valueadded.methods.growth.tables import ADJUSTMENTS, YEARS_BACK
from valueadded.records.us.subjects import SEASONS, SPRING

STUDENT = ["subject", "student_id"]
SHOWN = ["year", *STUDENT, "grade", "actual_score", "expected_score", "z", "mean_forecast", "forecast", *ADJUSTMENTS]
OF_EARLIER = ["year", "earlier_subject", "earlier_test", "season", "grade", "scale_score", "z", "earlier_mean"]


def trace_students(records: Records, year: int, students: Collection[str]) -> dict[tuple[str, str], dict[str, Any]]:
    """By subject and student: the expected score, and what each earlier score added to it."""
    growth = records.where("student_growth", year, student_id=students)
    if growth.empty:
        return {}
    growth = growth.merge(records.where("growth_models", year)[["model", "mean_forecast", "test"]], on="model")
    scores = pd.concat(_scores(records, when, students) for when in range(year - YEARS_BACK, year + 1))
    earlier = scores[(scores["year"] < year) | (scores["season"] == "fall")].dropna(subset="z")
    earlier = earlier.rename(columns={"subject": "earlier_subject", "test": "earlier_test"})
    earlier = earlier.assign(years_back=year - earlier["year"], order=earlier["season"].map(SEASONS.index))
    earlier = earlier.sort_values("order").drop_duplicates(["student_id", *SLOT], keep="last")

    weights = records.where("forecast_weights", year)[["model", "pattern", *SLOT, "coefficient", "earlier_mean"]]
    terms = growth[[*STUDENT, "model", "pattern"]].merge(weights).merge(earlier, on=["student_id", *SLOT])
    terms["contribution"] = terms["coefficient"] * (terms["z"] - terms["earlier_mean"])
    spring = scores[(scores["year"] == year) & (scores["season"] == SPRING)]
    growth = growth.merge(spring[[*STUDENT, "test", "file", "row"]], on=[*STUDENT, "test"], how="left")

    traces: dict[tuple[str, str], dict[str, Any]] = {
        (row["subject"], row["student_id"]): row | {"earlier_scores": []}
        for row in plain(
            growth[[*SHOWN, "expected", "residual", "weight", "headroom", "years_since_test", "file", "row"]]
        )
    }
    for row in plain(terms[[*STUDENT, *OF_EARLIER, "coefficient", "contribution", "file", "row"]]):
        traces[row.pop("subject"), row.pop("student_id")]["earlier_scores"].append(row)
    return traces


def _scores(records: Records, year: int, students: Collection[str]) -> pd.DataFrame:
    """The scores as they were supplied, each with its z-score."""
    scores = records.where("scores", year, student_id=students).dropna(subset="scale_score").fillna({"season": SPRING})
    scales = records.where("growth_scales", year)
    scales = scales[["subject", "test", "season", "scale_grade", "n_students", "mean_score", "sd_score"]]
    rows = scores.merge(scales, on=["subject", "test", "season"])
    rows = rows[rows["scale_grade"].fillna(rows["grade"]) == rows["grade"]]
    usable = (rows["n_students"] >= FEWEST_ON_A_SCALE) & (rows["sd_score"] > 0)
    return rows.assign(z=((rows["scale_score"] - rows["mean_score"]) / rows["sd_score"]).where(usable))
