"""An English school's pupils at 16, to act on: each one's grades against their estimates, and each subject's groups."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from valueadded.core.method import Method
from valueadded.core.text import file_stems
from valueadded.handouts.edition import Edition
from valueadded.handouts.lists import File, SchoolLists, Site
from valueadded.methods.progress8.measure import (
    CLASS_PROGRESS,
    SUBJECT_PROGRESS,
    attainment_title,
    compared_with,
    progress_title,
    set_against,
)
from valueadded.methods.progress8.subject_progress import pupils_entries
from valueadded.methods.progress8.tables import TABLES
from valueadded.reports.hooks import Sheet, meanings
from valueadded.reports.rendering import records, records_by

SUBJECTS = "subjects"
NAME = "The pupil's name, if it was supplied. This workbook holds pupil records."
AGAINST = "Whose grades the estimate comes from: England's, these schools' or supplied ones."
OF_PUPILS = "pupil_id name disadvantaged sen female starting_point attainment8 estimate progress8 basis reason"
OF_ENTRIES = {
    "pupil_id": "The pupil.",
    "name": NAME,
    "subject": "The GCSE under its usual name, or any other award under your own.",
    "class_id": "The teaching group.",
    "grade": "The grade, as it was written.",
    "points": "Its points. Those of combined science are the mean of its two grades.",
    "expected": "The mean grade of pupils with the same starting point. Only a GCSE has one.",
    "difference": "The points less that estimate.",
    "against": AGAINST,
}


class PupilLists(SchoolLists):
    """Each school's list of pupils, its page for each subject, and their workbook. `names` may lack any pupil."""

    stem, title, called, named_in = "pupils", "Pupils", "pupils", "ks4_pupils"

    def __init__(self, edition: Edition, method: Method, names: Mapping[str, str]) -> None:
        pupils = edition.publication.load("pupil_progress8")
        pupils = pupils.assign(name=pupils["pupil_id"].map(names).astype("str"))
        super().__init__(edition, method, pupils.sort_values(["progress8_unadjusted", "name", "pupil_id"]))

    @cached_property
    def _entries(self) -> dict[str, pd.DataFrame]:
        """Each school's entries, from the furthest below its estimate."""
        results, bands = map(self.edition.publication.load, ("ks4_results", "subject_bands"))
        awards = self.edition.publication.load("award_slots", None, ["award", "part", "points", "use", "gcse"])
        entries = pupils_entries(awards, results, bands, self.rows[["school_id", "pupil_id", "name", "starting_point"]])
        entries["against"] = entries["basis"].map(set_against, na_action="ignore").astype("str")
        entries = entries.sort_values(["difference", "points", "subject", "name", "pupil_id"])
        return self._of_each_school(entries)

    @cached_property
    def _scores(self) -> dict[str, dict[str, pd.DataFrame]]:
        """The rows of `subject_progress` and of `class_progress`, by school."""
        load = self.edition.publication.load
        return {name: self._of_each_school(load(name)) for name in ("subject_progress", "class_progress")}

    def _of_each_school(self, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return dict.fromkeys(self.by_school, rows[:0]) | dict(iter(rows.groupby("school_id")))

    def page(self, school: str, workbook: str, **context: Any) -> bytes:
        """A school's pupils, from the furthest below their estimates."""
        pupils, entries = records(self.by_school[school]), self._entries[school]
        basis = pupils[0].basis
        return self.render(
            "pupils.html",
            school,
            pupils=pupils,
            entries=records_by(entries, "pupil_id"),
            attainment=attainment_title(basis),
            progress=progress_title(basis),
            against=set_against(basis),
            compared_with=compared_with(basis),
            yardsticks=[set_against(basis), *entries["against"].dropna().unique()],
            workbook=workbook,
            **context,
        )

    def links(self, school: str) -> list[tuple[str, str]]:
        """The subjects, and then the pupils."""
        return [(f"{SUBJECTS}.html", "Subjects"), *super().links(school)]

    def pages(self, school: str, site: Site) -> Iterator[File]:
        """The list of pupils, the list of subjects, and a page for each subject."""
        yield from super().pages(school, site)
        entries = dict(sorted(records_by(self._entries[school], "subject").items()))
        paths = {subject: f"{SUBJECTS}/{stem}.html" for subject, stem in _stems(list(entries)).items()}
        scores = records(self._scores["subject_progress"][school])
        results = {row.subject: SUBJECT_PROGRESS.result(row) for row in scores}
        classes = records_by(self._scores["class_progress"][school], "subject")
        path = f"{SUBJECTS}.html"
        yield path, self.render("subjects.html", school, site=site(path), paths=paths, results=results, entries=entries)
        for subject, path in paths.items():
            groups = [CLASS_PROGRESS.result(row, row.class_id) for row in classes.get(subject, [])]
            context = {"result": results.get(subject), "groups": groups, "entries": entries[subject]}
            yield path, self.render("subject.html", school, site=site(path), subject=subject, **context)

    def sheets(self, school: str, alone: bool = False) -> list[Sheet]:
        """A sheet with a row for each pupil and columns for each subject, one of entries, and the subjects' scores."""
        entries, columns = self._entries[school], meanings(TABLES["pupil_progress8"], OF_PUPILS, name=NAME)
        pupils = self.by_school[school].set_index("pupil_id", drop=False)
        of_subjects = {}
        best = entries.drop_duplicates(["subject", "pupil_id"], keep="last").set_index("pupil_id")
        for subject, own in best.groupby("subject"):
            of_subjects[heading := f"{subject}: grade"] = own["grade"]
            columns[heading] = OF_ENTRIES["grade"]
            if own["difference"].notna().any():
                of_subjects[heading := f"{subject}: against estimate ({own['against'].max()})"] = own["difference"]
                columns[heading] = (
                    "The grade less the mean grade of pupils with the same starting point, among those in brackets."
                )
        scores = (
            Sheet(
                title,
                self._scores[name][school],
                {column: text for column, text in meanings(TABLES[name]).items() if column != "school_id"},
            )
            for title, name in (("Subjects", "subject_progress"), ("Teaching groups", "class_progress"))
        )
        sheets = [
            Sheet("Pupils", pupils.join(pd.DataFrame(of_subjects)), columns),
            Sheet("Entries", entries, OF_ENTRIES),
            *scores,
        ]
        return [each for each in sheets if len(each.rows)]


def _stems(subjects: list[str]) -> dict[str, str]:
    """A readable file name for each subject, unless two would have the same one."""
    plain = ["-".join(re.findall(r"[^\W_]+", subject.lower())) for subject in subjects]
    wanted = [own if own and plain.count(own) == 1 else subject for subject, own in zip(subjects, plain, strict=True)]
    return dict(zip(subjects, file_stems(wanted).values(), strict=True))
