"""The records behind a school's or a pupil's Attainment 8 and Progress 8, with the file and row of each input."""

from typing import Any

import pandas as pd

from valueadded.audit.records import Records, grouped, plain

Row = dict[str, Any]


def trace_school(records: Records, school: str) -> Row | None:
    year = records.publication.year
    if not (scores := plain(records.where("school_progress8", year, school_id=[school]))):
        return None
    return scores[0] | {
        "elements": plain(records.where("progress8_elements", year, school_id=[school])),
        "spreads": plain(records.where("progress8_basis", year)),
        "spread_rows": plain(records.where("progress8_spreads", year)),
        "pupils": _pupils(records, records.where("pupil_progress8", year, school_id=[school])),
    }


def trace_pupil(records: Records, pupil: str) -> Row | None:
    """A pupil who has results but is in no cohort has only `awards`."""
    if scored := _pupils(records, records.where("pupil_progress8", records.publication.year, pupil_id=[pupil])):
        return scored[0]
    awards = _awards(records, [pupil])
    return {"pupil_id": pupil, "awards": awards[pupil]} if awards else None


def _pupils(records: Records, scores: pd.DataFrame) -> list[Row]:
    if scores.empty:
        return []
    year, ids = records.publication.year, list(scores["pupil_id"])
    listed = grouped(records.where("ks4_pupils", year, pupil_id=ids), "pupil_id")
    differences = grouped(records.where("progress8_differences", year, pupil_id=ids), "pupil_id")
    supplied = {row["ks2_from"]: row for row in plain(records.where("progress8_estimates", year))}
    groups = {
        row["group_from"]: row | {"record": supplied[row["group_from"]] if row["source"] == "national" else None}
        for row in plain(records.where("prior_attainment_groups", year))
    }
    awards = _awards(records, ids)
    return [
        pupil
        | {
            "record": listed[pupil["pupil_id"]][0],
            "group": groups.get(pupil["group_from"]),
            "awards": awards.get(pupil["pupil_id"], []),
            "differences": differences.get(pupil["pupil_id"], []),
        }
        for pupil in plain(scores)
    ]


def _awards(records: Records, pupils: list[str]) -> dict[str, list[Row]]:
    year = records.publication.year
    results = records.where("ks4_results", year, pupil_id=pupils)
    if results.empty:
        return {}
    used = records.where("award_slots", year, award=results.index.tolist()).drop(columns="year")
    awards = used.join(results.drop(columns="points"), on="award")
    return grouped(awards.drop(columns="award"), "pupil_id")
