"""A year's reports: the overview, a page for each school, and the workbook."""

import hashlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

import valueadded
from valueadded.common.frames import of_year
from valueadded.common.text import file_stem
from valueadded.reports.pages import records, render
from valueadded.reports.school_lines import school_lines, scores_by_school, shown_scores
from valueadded.reports.teacher_overview import teacher_overview
from valueadded.reports.teacher_rows import names_of, shown_results
from valueadded.reports.withholding import lines_with_a_revealing_mean
from valueadded.reports.workbook import workbook
from valueadded.school.scores import score_base
from valueadded.settings import Settings
from valueadded.steps.catalog import Catalog
from valueadded.steps.step import Load, Reads
from valueadded.tables.frames import conform
from valueadded.tables.publication import REPORTS
from valueadded.teacher.tables import UNIT

WORKBOOK = "results.xlsx"


def tables_shown(catalog: Catalog) -> dict[str, Reads]:
    names = (*catalog.published, "teachers", "schools", "institutions", "teaching_assignments")
    shown = {name: Reads() for name in names if name != "teacher_subgroups"}
    return shown | {"school_value_added": Reads(years=tuple(range(-4, 1)))}


def write_site(catalog: Catalog, load: Load, year: int, settings: Settings, folder: Path) -> pd.DataFrame:
    """Write the files, and return the `reports` table that lists them."""
    tables = {name: load(name, [year + each for each in read.years]) for name, read in tables_shown(catalog).items()}
    (folder / "schools").mkdir(parents=True)
    written = []

    def write(path: str, content: bytes) -> None:
        (folder / path).write_bytes(content)
        written.append((path, hashlib.sha256(content).hexdigest()))

    results, scores = shown_results(tables), shown_scores(tables, settings)
    lines, measures = school_lines(tables, scores, year, settings), scores_by_school(scores, year)
    teaching = _teaching_by_school(results, tables["grade_totals"])
    names = names_of(pd.concat([tables["schools"], tables["institutions"]]), "school_id").to_dict()
    shared = {"year": year, "settings": settings, "version": valueadded.__version__}
    schools = []
    for school_id in sorted(teaching.keys() | measures.keys()):
        school = {
            "id": school_id,
            "name": names.get(school_id, f"School {school_id}"),
            "page": f"schools/{file_stem(school_id)}.html",
            "cells": teaching.get(school_id, {}),
            "measures": measures.get(school_id, []),
        }
        write(school["page"], render("school.html", school=school, lines=lines, **shared))
        schools.append(school)

    now = of_year(scores, year)
    left_out = tables["exclusions"].groupby(["kind", "left_out_of", "measure", "window", "reason"], dropna=False).size()
    checks = tables["check_results"]
    overview = render(
        "overview.html",
        teacher=teacher_overview(tables, results) if len(tables["student_models"]) else None,
        lines=list(lines.values()),
        measures=_measure_totals(tables["national_figures"], now, settings),
        schools=schools,
        warnings=records(checks[~checks["passed"]]),
        passed=records(checks[checks["passed"]]),
        left_out=records(left_out.rename("n").reset_index()),
        workbook=WORKBOOK,
        **shared,
    )
    write("index.html", overview)
    write(WORKBOOK, workbook(results, now, names, year))
    return conform(REPORTS, pd.DataFrame(sorted(written), columns=["path", "sha256"]), year)


def _teaching_by_school(
    results: pd.DataFrame, totals: pd.DataFrame
) -> dict[str, dict[tuple[str, int], dict[str, Any]]]:
    schools: dict[str, dict[tuple[str, int], dict[str, Any]]] = defaultdict(dict)
    for row in records(totals):
        schools[row.school_id].setdefault((row.subject, row.grade), {"totals": [], "teachers": []})["totals"].append(
            row
        )
    for row in records(results.sort_values([*UNIT, "window"])):
        schools[row.school_id][row.subject, row.grade]["teachers"].append(row)
    return {school: dict(sorted(cells.items(), key=lambda cell: cell[0][::-1])) for school, cells in schools.items()}


def _measure_totals(figures: pd.DataFrame, scores: pd.DataFrame, settings: Settings) -> list[dict[str, Any]]:
    revealing = lines_with_a_revealing_mean(scores)
    whole = {row.measure: row for row in records(figures[figures["school_type"] == "all"])}
    return [
        {
            "measure": measure,
            "cohort": schools["n_cohort"].sum(),
            "included": schools["n_included"].sum(),
            "published": schools["score"].count(),
            "withheld": schools["score"].isna().sum(),
            "figure": whole.get(measure),
            "base": score_base(measure, settings),
            "mean_withheld": (measure, "all") in revealing,
        }
        for measure, schools in scores.groupby("measure", sort=False)
    ]
