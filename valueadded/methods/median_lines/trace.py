"""One school's results, from awards to score."""

import math
from typing import Any

import numpy as np
import pandas as pd

from valueadded.audit.records import Records, grouped, plain
from valueadded.methods.median_lines.exact import MILLION, millionths
from valueadded.methods.median_lines.input_scores import key_stage_points
from valueadded.methods.median_lines.input_tables import MEASURES
from valueadded.methods.median_lines.output_scores import counted_volumes
from valueadded.methods.median_lines.scores import score_base
from valueadded.methods.median_lines.tables import KEY_STAGE_MEASURES

PUPIL_FIGURES = ["pupil_id", "input_score", "output_score", "input_from", "median", "value_added"]


def trace_school(records: Records, school: str) -> dict[str, Any] | None:
    year = records.publication.year
    measures = [_measure(records, row) for row in plain(records.where("school_value_added", year, school_id=[school]))]
    ineligible = records.left_out("school", year, left_out_of=["cohort"], school_id=[school])
    if not measures and ineligible.empty:
        return None
    return {
        "measures": measures,
        "in_no_cohort": _with_pupil_rows(records, ineligible[["pupil_id", "reason"]], "pupils"),
        "school_rows": plain(records.where("institutions", year, school_id=[school])),
    }


def trace_pupil(records: Records, pupil: str) -> dict[str, Any] | None:
    year = records.publication.year
    measures = [
        row | {"measure": measure}
        for measure in MEASURES
        for rows in _pupils(records, measure, pupil_id=[pupil])
        for row in rows
    ]
    ineligible = plain(records.left_out("school", year, left_out_of=["cohort"], pupil_id=[pupil])[["reason"]])
    return {"measures": measures, "in_no_cohort": ineligible} if measures or ineligible else None


def _pupils(records: Records, measure: str, **chosen: list[str]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Those who are included in a measure and those left out of it, each with their tests and awards."""
    year, table = records.publication.year, "progress" if measure == "custom" else "pupils"
    included = records.where("pupil_value_added", year, measure=[measure], **chosen)[PUPIL_FIGURES]
    excluded = records.left_out("school", year, measure=[measure], **chosen)[["pupil_id", "reason"]]
    pupils, left_out = _with_pupil_rows(records, included, table), _with_pupil_rows(records, excluded, table)
    if ids := [pupil["pupil_id"] for pupil in (*pupils, *left_out)]:
        tests, awards = _tests(records, measure, ids), _awards(records, measure, ids)
        for pupil in (*pupils, *left_out):
            own = pupil["pupil_id"]
            pupil |= {"key_stage_results": tests.get(own, []), "awards": awards.get(own, [])}
    return pupils, left_out


def _with_pupil_rows(records: Records, pupils: pd.DataFrame, table: str) -> list[dict[str, Any]]:
    own = grouped(records.where(table, records.publication.year, pupil_id=pupils["pupil_id"]), "pupil_id")
    return [row | {"record": own[row["pupil_id"]][0]} for row in plain(pupils)]


def _measure(records: Records, result: dict[str, Any]) -> dict[str, Any]:
    year, measure, settings = result["year"], result["measure"], records.publication.settings
    line = {"measure": [measure], "school_type": [result["school_type"]]}
    pupils, left_out = _pupils(records, measure, school_id=[result["school_id"]])
    bands = records.where("median_lines", year, **line)
    figures = plain(records.where("national_figures", year, **line))
    return result | {
        "base": score_base(measure, settings),
        "total_value_added": None if result["score"] is None else math.fsum(pupil["value_added"] for pupil in pupils),
        "line_source": bands["source"].iloc[0] if len(bands) else None,
        "line_rows": plain(records.where("supplied_lines", year, **line)),
        "line_mean": figures[0]["value_added"] if figures else None,
        "line_sd": figures[0]["sd"] if figures else None,
        "pupils": pupils,
        "left_out": left_out,
    }


def _tests(records: Records, measure: str, pupils: list[str]) -> dict[str, list[dict[str, Any]]]:
    if measure not in KEY_STAGE_MEASURES:
        return {}
    results = records.where(
        "key_stage_results", records.publication.year, pupil_id=pupils, key_stage=[int(measure[-1])]
    )
    return grouped(results.assign(points=key_stage_points(results, records.publication.settings)[0]), "pupil_id")


def _awards(records: Records, measure: str, pupils: list[str]) -> dict[str, list[dict[str, Any]]]:
    if measure == "custom":
        return {}
    year = records.publication.year
    scored = records.where("award_points", year, pupil_id=pupils).set_index("award")
    awards = records.where("qualifications", year, pupil_id=pupils).assign(**scored[["use", "volume", "points"]])
    counted = awards["volume"].fillna(0).to_numpy()
    if measure in KEY_STAGE_MEASURES and len(awards):
        cap = int(millionths(records.publication.settings.school.volume_cap))
        holder = pd.factorize(awards["pupil_id"])[0]
        counted = counted_volumes(holder, millionths(counted), millionths(awards["points"].fillna(0)), cap) / MILLION
    points = np.nan_to_num(awards["points"] * counted / awards["volume"].where(awards["volume"] > 0))
    return grouped(
        awards.assign(use=awards["use"].fillna("ignored"), counted_volume=counted, counted_points=points), "pupil_id"
    )
