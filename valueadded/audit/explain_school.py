"""One school's results, from awards to score."""

from typing import Any

import numpy as np
import pandas as pd

from valueadded.audit.records import Records, grouped, plain
from valueadded.common.errors import ValueAddedError
from valueadded.school.exact import MILLION, millionths
from valueadded.school.input_scores import key_stage_points
from valueadded.school.output_scores import counted_volumes
from valueadded.school.scores import score_base
from valueadded.school.tables import KEY_STAGE_MEASURES
from valueadded.teacher.tables import UNIT

TEACHER_COLUMNS = [
    "window",
    *UNIT,
    "n_students",
    "value_added",
    "lower",
    "upper",
    "percentile",
    "percentile_lower",
    "percentile_upper",
]


def explain_school(records: Records, school: str) -> dict[str, Any]:
    year = records.publication.year
    measures = [_measure(records, row) for row in plain(records.where("school_value_added", year, school_id=[school]))]
    teachers = records.where("teacher_value_added", year, school_id=[school])
    ineligible = records.where("exclusions", year, left_out_of=["cohort"], school_id=[school])
    if not measures and teachers.empty and ineligible.empty:
        raise ValueAddedError(f"There is no result for school {school!r} in {year}. Ids keep their leading zeros.")
    return {
        "year": year,
        "school_id": school,
        "measures": measures,
        "in_no_cohort": _with_pupil_rows(records, ineligible[["pupil_id", "reason"]], "pupils"),
        "school_rows": plain(records.where("institutions", year, school_id=[school])),
        "teachers": plain(teachers[TEACHER_COLUMNS]),
        "grade_totals": plain(records.where("grade_totals", year, school_id=[school])),
        "provenance": records.provenance(),
    }


def _with_pupil_rows(records: Records, pupils: pd.DataFrame, table: str) -> list[dict[str, Any]]:
    own = grouped(records.where(table, records.publication.year, pupil_id=pupils["pupil_id"]), "pupil_id")
    return [row | {"record": own[row["pupil_id"]][0]} for row in plain(pupils)]


def _measure(records: Records, result: dict[str, Any]) -> dict[str, Any]:
    year, measure, settings = result["year"], result["measure"], records.publication.settings
    here = {"measure": [measure], "school_id": [result["school_id"]]}
    line = {"measure": [measure], "school_type": [result["school_type"]]}
    included = records.where("pupil_value_added", year, **here)
    excluded = records.where("exclusions", year, **here)[["pupil_id", "reason"]]
    table = "progress" if measure == "custom" else "pupils"
    columns = ["pupil_id", "input_score", "output_score", "input_from", "median", "value_added"]
    pupils, left_out = _with_pupil_rows(records, included[columns], table), _with_pupil_rows(records, excluded, table)

    ids = [pupil["pupil_id"] for pupil in (*pupils, *left_out)]
    tests, awards = _tests(records, measure, ids), _awards(records, measure, ids)
    for pupil in (*pupils, *left_out):
        pupil |= {"key_stage_results": tests.get(pupil["pupil_id"], []), "awards": awards.get(pupil["pupil_id"], [])}
    bands = records.where("median_lines", year, **line)
    figures = plain(records.where("national_figures", year, **line))
    return result | {
        "base": score_base(measure, settings),
        "total_value_added": None if result["score"] is None else float(included["value_added"].sum()),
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
