"""A publication's results worked again: one teacher's from the roster on, and each student model by linearmodels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from valueadded.audit.records import Records, grouped, plain
from valueadded.core.frames import split
from valueadded.methods.nyc.imputation import student_terms
from valueadded.methods.nyc.left_out import BETWEEN_TERMS, ONLY_HOMEROOM
from valueadded.methods.nyc.samples import NOT_TESTED
from valueadded.methods.nyc.student_model import TOO_FEW, modelled_cells
from valueadded.methods.nyc.tables import CELL, EXPERIENCE_TERMS, UNIT
from valueadded.methods.nyc.teacher_years import NOT_COUNTED, SEVERAL_CLASSES
from valueadded.methods.nyc.two_way import absorbing_least_squares
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM
from valueadded.store.published import Publication

FROM_COMPONENTS = ["total", "signal", "adjustment", "noise", "mu", "sigma"]


def trace_teacher(records: Records, teacher: str) -> dict[str, Any] | None:
    """`teacher` is a person, whose teams are included, or a team."""
    year = records.publication.year
    years = range(year - 2, year + 1)
    assigned = pd.concat(records.publication.load("teaching_assignments", [when]) for when in years)
    own = assigned[(assigned["member_id"] == teacher) | (assigned["teacher_id"] == teacher)]
    units = {teacher, *own["teacher_id"]}
    people = set(own["member_id"]) or {teacher}
    rosters = [_roster(records, when, units, people) for when in years if len(records.where("student_models", when))]
    results = records.where("teacher_value_added", year, teacher_id=units)
    left_out = records.left_out("teacher", year, kind=["teacher"], teacher_id=units)
    if results.empty and left_out.empty and not any(roster["counted"] or roster["left_out"] for roster in rosters):
        return None
    return {
        "results": [_result(records, row) for row in plain(results.sort_values([*UNIT, "window"]))],
        "no_result": plain(left_out[["window", *UNIT, "reason"]]),
        "years": rosters,
    }


def trace_student(records: Records, student: str) -> dict[str, Any] | None:
    """Every figure and input row behind a student's residuals, or None if the year does not have the student."""
    year, own = records.publication.year, {student}
    tables = (records.where(name, year, student_id=own) for name in ("samples", "imputations", "student_residuals"))
    modelled = [row for cell, rows in modelled_cells(*tables).items() for row in _students(rows, records, year, *cell)]
    left_out = plain(records.left_out("teacher", year, student_id=own)[[*CELL, "left_out_of", "reason"]])
    if not modelled and not left_out:
        return None
    return {"modelled": modelled, "left_out": left_out, "inputs": _input_rows(records, year, own).get(student, [])}


def _result(records: Records, result: dict[str, Any]) -> dict[str, Any]:
    year = result["year"]
    cell = {name: [result[name]] for name in ("window", *CELL)}
    unit = cell | {name: [result[name]] for name in ("school_id", "teacher_id")}
    means = plain(records.where("teacher_effects", year, **unit))[0] | {"constant": 1.0}
    terms = [
        {
            "term": row["term"],
            "part": "experience" if row["term"] in EXPERIENCE_TERMS else "context",
            "value": means[row["term"]],
            "coefficient": row["estimate"],
            "contribution": means[row["term"]] * (row["estimate"] or 0.0),
        }
        for row in plain(records.where("teacher_coefficients", year, **cell))
    ]
    components = plain(records.where("variance_components", year, **cell)[FROM_COMPONENTS])[0]
    return result | {
        "context_adjustment": result["prediction"] - result["experience_effect"],
        "teacher_residual": result["raw_effect"] - result["prediction"],
        "value_added_centred": result["value_added"] - components["mu"],
        "variance": components,
        "terms": terms,
    }


def _roster(records: Records, year: int, units: set[str], people: set[str]) -> dict[str, Any]:
    listed = records.where("rosters", year, teacher_id=people, subject=[*ELA_AND_MATH, HOMEROOM])
    students = set(listed["student_id"])
    sample = records.where("samples", year, student_id=students)
    residuals = records.where("student_residuals", year, student_id=students)
    cells = modelled_cells(sample, records.where("imputations", year, student_id=students), residuals)
    counted = [
        student
        for (subject, grade), cell in cells.items()
        for student in _students(cell[cell["teacher_id"].isin(units)], records, year, subject, grade)
    ]
    inputs = _input_rows(records, year, students)
    for student in counted:
        student["inputs"] = inputs.get(student["student_id"], [])
    return {
        "year": year,
        "counted": counted,
        "left_out": [
            row | {"inputs": inputs[row["student_id"]]} for row in _left_out(records, year, listed, sample, counted)
        ],
        "teacher_rows": plain(records.where("teachers", year, teacher_id=people)),
        "school_rows": plain(records.where("schools", year, school_id=set(listed["school_id"].dropna()))),
    }


def _students(cell: pd.DataFrame, records: Records, year: int, subject: str, grade: int) -> list[dict[str, Any]]:
    if cell.empty:
        return []
    key: dict[str, list[Any]] = {"subject": [subject], "grade": [grade]}
    estimates = records.where("student_coefficients", year, **key).set_index("term")["estimate"].fillna(0)
    scale = plain(records.where("score_distributions", year, **key))[0]
    parts = pd.DataFrame(
        {name: estimates[name] * values for name, values in student_terms(cell).items()}, index=cell.index
    )
    predicted = cell["z"] - cell["residual"]
    shown = cell[
        [*UNIT, "class_id", "student_id", "prior", "other", "imputed", "prior_class_effect", "residual"]
    ].assign(
        actual=cell["z"],
        predicted=predicted,
        from_terms=parts.sum(axis=1),
        constant=predicted - parts.sum(axis=1) - cell["prior_class_effect"],
        actual_score=np.round(scale["mean_score"] + scale["sd_score"] * cell["z"], 8),
        predicted_score=scale["mean_score"] + scale["sd_score"] * predicted,
    )
    return [row | {"terms": terms} for row, terms in zip(plain(shown), plain(parts), strict=True)]


def _input_rows(records: Records, year: int, students: set[str]) -> dict[str, list[dict[str, Any]]]:
    rows: dict[str, list[dict[str, Any]]] = {}
    for table, years in (
        ("scores", (year, year - 1)),
        ("rosters", (year, year - 1)),
        ("students", (*records.publication.settings.teacher.flags_by_year(year), year - 2)),
    ):
        for when in years:
            for student, found in grouped(records.where(table, when, student_id=students), "student_id").items():
                rows.setdefault(student, []).extend({"table": table} | row for row in found)
    return rows


def _left_out(
    records: Records, year: int, listed: pd.DataFrame, sample: pd.DataFrame, counted: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Everyone on the teacher's roster who is not counted for them, in each subject that the row could cover."""
    students, key = set(listed["student_id"]), ["student_id", "subject"]
    by_subject = set(listed[key].itertuples(index=False, name=None))
    covered = listed.assign(subject=[ELA_AND_MATH if name == HOMEROOM else [name] for name in listed["subject"]])
    excluded = records.where("student_exclusions", year, student_id=students).set_index(key)["reason"]
    links = {
        (row["student_id"], row["subject"]): row for row in plain(records.where("links", year, student_id=students))
    }
    sampled = sample.set_index(key)["grade"]
    fitted = set(records.where("student_models", year)[CELL].itertuples(index=False, name=None))
    skipped = records.where("skipped_cells", year).set_index(CELL)["reason"]  # The first release kept no reason.
    done = {(student["student_id"], student["subject"]) for student in counted}
    left_out = []
    for pair in sorted(set(covered.explode("subject")[key].itertuples(index=False, name=None)) - done):
        if pair in excluded.index:
            reason = excluded[pair]
        elif pair not in sampled.index:
            reason = NOT_TESTED
        elif (cell := (pair[1], sampled[pair])) not in fitted:
            reason = skipped.get(cell, TOO_FEW)
        elif pair not in links:
            reason = BETWEEN_TERMS if pair in by_subject else ONLY_HOMEROOM
        elif links[pair]["several_classes"]:
            reason = SEVERAL_CLASSES
        else:
            reason = NOT_COUNTED.get(links[pair]["teacher_id"], "linked to another teacher or team for this subject")
        left_out.append({"student_id": pair[0], "subject": pair[1], "reason": reason})
    return left_out


def refit_differences(publication: Publication) -> Iterator[tuple[str, float]]:
    """For each model, the largest difference in any coefficient or any student's error."""
    coefficients = split(publication.load("student_coefficients"), CELL)
    cells = modelled_cells(*map(publication.load, ("samples", "imputations", "student_residuals")))
    for (subject, grade), cell in cells.items():
        published = coefficients[subject, grade].set_index("term")["estimate"].dropna()
        terms = pd.DataFrame(student_terms(cell))[published.index].to_numpy()
        z, current, prior = (cell[name].to_numpy() for name in ("z", "current_class", "prior_class"))
        estimates, errors, _ = absorbing_least_squares(z, terms, current, prior)
        gaps = np.r_[estimates - published.to_numpy(), errors - cell["error"].to_numpy()]
        yield f"{subject} grade {grade}", float(abs(gaps).max())
