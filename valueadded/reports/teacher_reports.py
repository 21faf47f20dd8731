"""Teacher Data Reports: one self-contained page for each teacher, with no colleague and no pupil on it."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import valueadded
from valueadded.common.errors import ValueAddedError
from valueadded.common.text import file_stem
from valueadded.reports.pages import records, render
from valueadded.reports.teacher_rows import names_of, shown_results
from valueadded.reports.withholding import withheld_groups
from valueadded.store.files import replace_file
from valueadded.store.published import Publication
from valueadded.teacher.ratings import shown_prior_rating
from valueadded.teacher.tables import DIMENSIONS, UNIT

READS = (
    *("teacher_value_added", "variance_components", "proficiency_ratings", "teacher_calibrated"),
    *("teachers", "teaching_assignments"),
)
# Groups are shown for the long window alone: with both, their difference would give a small group's result.
SUBGROUP_WINDOW = 3
GROUP_NAMES = {
    **{
        ("city_third", third): f"{third.capitalize()} third of the district last year"
        for third in DIMENSIONS["city_third"]
    },
    **{
        ("school_third", third): f"{third.capitalize()} third of the school last year"
        for third in DIMENSIONS["school_third"]
    },
    ("female", "yes"): "Girls",
    ("female", "no"): "Boys, or not recorded",
    ("ell", "yes"): "English language learners",
    ("ell", "no"): "Not English language learners",
    ("special_ed", "yes"): "In special education",
    ("special_ed", "no"): "Not in special education",
}


def write_teacher_reports(
    publication: Publication, folder: Path, teacher: str | None, school: str | None
) -> Iterator[Path]:
    year = publication.year
    tables = {name: publication.load(name) for name in READS}
    members = publication.load("teaching_assignments", range(year - 2, year + 1))[
        ["teacher_id", "member_id"]
    ].drop_duplicates()
    results = shown_results(tables).merge(members, on="teacher_id")
    if teacher is not None:
        results = results[results["member_id"] == teacher]
    if school is not None:
        results = results[results["school_id"] == school]
    if results.empty:
        who = (
            f"teacher {teacher!r}"
            if teacher is not None
            else f"school {school!r}"
            if school is not None
            else "any teacher"
        )
        raise ValueAddedError(
            f"There is no teacher result for {who} in {year}. exclusions.csv says who was left out, and why."
        )

    subgroups = publication.load("teacher_subgroups")
    subgroups = subgroups[
        (subgroups["window"] == SUBGROUP_WINDOW) & subgroups["teacher_id"].isin(results["teacher_id"])
    ]
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for row in records(subgroups):
        groups[_unit(row)].append(row)
    taught: dict[str, dict[tuple[Any, ...], dict[int, Any]]] = defaultdict(lambda: defaultdict(dict))
    for row in records(results.sort_values([*UNIT, "window"])):
        taught[row.member_id][_unit(row)][row.window] = row

    people, schools = names_of(tables["teachers"], "teacher_id"), names_of(publication.load("schools"), "school_id")
    fewest = publication.settings.reports.min_group_students
    for member, units in sorted(taught.items()):
        sections = [_section(member, windows, groups[unit], schools, fewest) for unit, windows in units.items()]
        page = render(
            "teacher.html",
            teacher_id=member,
            name=people.get(member),
            sections=sections,
            year=year,
            settings=publication.settings,
            version=valueadded.__version__,
            publication=publication.manifest["version"][:12],
            shown_prior_rating=shown_prior_rating,
        )
        replace_file(path := folder / f"{file_stem(member)}.html", page)
        yield path


def _unit(row: Any) -> tuple[Any, ...]:
    return tuple(getattr(row, name) for name in UNIT)


def _section(
    member: str, windows: dict[int, Any], groups: list[Any], schools: pd.Series, fewest: int
) -> dict[str, Any]:
    main = windows[max(windows)]
    sizes: dict[str, dict[str, int]] = defaultdict(dict)
    for row in groups:
        sizes[row.dimension][row.group] = row.n_students
    reasons, found = withheld_groups(sizes, fewest), {(row.dimension, row.group): row for row in groups}
    return {
        "main": main,
        "windows": windows,
        "school": schools.get(main.school_id, f"School {main.school_id}"),
        "co_taught": main.teacher_id != member,
        # A withheld group's row never reaches the template.
        "groups": [
            (name, reasons.get(key), None if key in reasons else found[key])
            for key, name in GROUP_NAMES.items()
            if key in found
        ],
    }
