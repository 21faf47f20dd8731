"""valueadded rosters"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pipelines.terminal import say, with_progress
from valueadded.catalog import CATALOG
from valueadded.core.catalog import Catalog
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.core.settings.loading import config_for
from valueadded.core.text import counted, file_stem
from valueadded.reading.reader import read_folder
from valueadded.records.us.confirming.listing import OVER_CLAIMED, UNCLAIMED, roster_listing
from valueadded.records.us.confirming.workbook import roster_workbook
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.method import METHOD as DISTRICT
from valueadded.reports.hooks import names_in
from valueadded.reports.numbers import school_year
from valueadded.store.ownership import Contents
from valueadded.store.places import require_place_for
from valueadded.store.writing import require_writable, write_files

ROSTER_WORKBOOK = Contents("a workbook of rosters to confirm", pupil_records=True)


def main(options: Namespace) -> int:
    """Write a workbook for each school to confirm its rosters in. Returns the exit status."""
    require_place_for(options.to, pupil_records=True)
    settings = CATALOG.configuration.load(config_for(options.data, options.config))
    # Rosters are confirmed before the scores arrive, when no method may yet have a year to compute.
    dataset = read_folder(options.data, Catalog([replace(DISTRICT, results=RECORDS)]), settings)
    for notice in dataset.notices:
        say(f"Warning: {notice}")
    years = sorted(map(int, dataset.rows["rosters"]["year"].unique()))
    if not years:
        raise ValueAddedError(f"{options.data} has no rosters to confirm.")
    year = options.year or years[-1]
    if year not in years:
        raise UsageError(f"The rosters have no rows for {year}. They have {', '.join(map(str, years))}.")

    rosters, schools, teachers = (dataset.load(name, [year]) for name in ("rosters", "schools", "teachers"))
    rows = roster_listing(rosters, dataset.load("scores", range(year - 3, year + 1)), schools, year, settings)
    if rows.empty:
        raise ValueAddedError(
            f"No roster row of {year} is in a subject with spring scores in that year or the three before. Name the "
            "subjects as the scores do, in tables.rosters.codes.subject."
        )
    rows["teacher_name"] = rows["teacher_id"].map(names_in(teachers, "teacher_id"))
    by_school = dict(iter(rows.groupby(rows["school_id"].fillna(""))))
    paths = {school: options.to / f"{year}-{file_stem(school) if school else 'no_school'}.xlsx" for school in by_school}
    require_writable(paths.values(), ROSTER_WORKBOOK)
    names = names_in(schools, "school_id")

    def workbooks() -> Iterator[tuple[Path, bytes]]:
        for school, own in with_progress(by_school.items(), len(by_school), "Writing"):
            name = names.get(school, f"School {school}") if school else "Students whose school is not known"
            yield paths[school], roster_workbook(own, school or None, f"{name}: rosters for {school_year(year)}", year)

    write_files(workbooks(), ROSTER_WORKBOOK)
    unclaimed, over_claimed = (
        counted(rows.loc[rows["attention"] == mark, "student_id"].nunique(), "student")
        for mark in (UNCLAIMED, OVER_CLAIMED)
    )
    print(f"Wrote {counted(len(paths), 'workbook')} for {year} to {options.to}. Treat each as a pupil record.")
    print(f"Marked as claimed by nobody in a tested subject: {unclaimed}.")
    print(f"Marked as claimed for more than the whole year: {over_claimed}.")
    print(f"Put the returned workbooks in {options.data / 'roster_changes'}, and run `valueadded check`.")
    return 0
