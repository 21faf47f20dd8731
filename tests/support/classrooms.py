"""A plain little district, and rosters written row by row, for tests of the district's records."""

import io
from textwrap import dedent

import numpy as np
import openpyxl
import pandas as pd

from tests.support.checking import Checked
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.core.in_memory import InMemory
from valueadded.core.typed_frames import as_declared, empty

YEAR = 2025
NO_ROWS = {name: empty(declared) for name, declared in CATALOG.input_assets.items()}
ONLY_NEW_YORK = {"methods": {name: name == "teacher" for name, method in CATALOG.methods.items() if method.results}}


class Typed(Checked):
    """Tables whose values need no reading, which would take most of these tests' time."""

    def __init__(self, tables, settings=None):
        self.settings = load_settings(settings)
        rows = {
            name: as_declared(declared, tables[name]) if name in tables else NO_ROWS[name]
            for name, declared in CATALOG.input_assets.items()
        }
        rows["scores"]["season"] = rows["scores"]["season"].fillna("spring")
        self.years = CATALOG.years(rows, self.settings)
        self.memory = InMemory(
            CATALOG, self.settings, self.years, lambda name, years: rows[name][rows[name]["year"].isin(years)]
        )


def table(text, **constants):
    return pd.read_csv(io.StringIO(dedent(text).strip()), dtype="str", keep_default_na=False).assign(**constants)


def plain_district(classes=12, size=20, grades=(4, 5), years=(YEAR - 1, YEAR), seed=1):
    """Each class has one teacher for ela and math, and each school has three classes in a grade."""
    random, n = np.random.default_rng(seed), classes * size
    ability, parts = {}, []
    for year in years:
        for grade in grades:
            own = ability.setdefault(year - grade, random.standard_normal(n))
            room = random.permutation(n) // size
            for subject in ("ela", "math"):
                z = 0.85 * own + random.normal(0, 0.15, classes)[room] + random.normal(0, 0.5, n)
                rows = {
                    "student_id": [f"{year - grade}{number:04}" for number in range(n)],
                    "school_id": [f"s{number // 3}" for number in room],
                    "class_id": [f"c{grade}{number}" for number in room],
                    "teacher_id": [f"t{grade}-{number}" for number in room],
                    "scale_score": np.round(500 + 50 * z),
                }
                parts.append(pd.DataFrame(rows).assign(year=year, grade=grade, subject=subject))
    rows = pd.concat(parts, ignore_index=True)
    return {
        "scores": rows[["student_id", "year", "subject", "grade", "scale_score"]],
        "rosters": rows.drop(columns="scale_score"),
    }


def with_scores(rosters, subjects=("ela", "math"), grade=5, **columns):
    """Some rosters of this year, and two years of scores for each of their students."""
    students = rosters["student_id"].unique()
    scores = [
        (student, YEAR - back, subject, grade - back, 400 + number)
        for number, student in enumerate(students)
        for back in (0, 1)
        for subject in subjects
    ]
    scores = pd.DataFrame(scores, columns=["student_id", "year", "subject", "grade", "scale_score"])
    usual = {"year": YEAR, "grade": grade, "subject": "math", "school_id": "s"}
    usual = {name: value for name, value in usual.items() if name not in rosters}
    return {"scores": scores.assign(**columns), "rosters": rosters.assign(**usual)}


def write_folder(folder, tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    return folder


def fill_in(path, where, values):
    """Type into the first matching row of a roster workbook, as a teacher would: only in cells that are not locked."""
    book = openpyxl.load_workbook(path)
    headings, *rows = book["Roster changes"].rows
    named = (dict(zip((cell.value for cell in headings), row, strict=True)) for row in rows)
    cells = next(row for row in named if all(row[name].value == value for name, value in where.items()))
    for name, value in values.items():
        assert not cells[name].protection.locked
        cells[name].value = value
    book.save(path)
