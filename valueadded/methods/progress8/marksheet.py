"""A school's own marksheet: a row for each pupil, and a column for each subject.

`init` names a marksheet's pupil, school and year in the configuration, and lists `unused`. Any other entry is an
earlier release's or the user's own, and has them found here, from headings and from the file's name.
"""

import re
from collections.abc import Collection, Iterable

import pandas as pd

from valueadded.core.text import fold, some_of
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.marksheet_names import school_named, year_named
from valueadded.methods.progress8.national_tables import WHERE, without
from valueadded.methods.progress8.qualifications import usual_names
from valueadded.methods.progress8.roll import outside_year_11
from valueadded.reading.column_audit import LISTED, USED, Suspect
from valueadded.reading.columns import plain
from valueadded.reading.files import SOURCE_FILE, SOURCE_ROW, OpenFile, repeated_heading
from valueadded.reading.headings import named_headings
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.rows import NO_ROWS
from valueadded.reading.summary_rows import summary_rows

LAYOUT = "marksheet"
A_WORD = r"\b[A-Za-z]{3,}\b"


def is_fully_mapped(file: OpenFile) -> bool:
    """Whether a file's entry is as `init` writes them, so that nothing need be found from a heading or a name."""
    mapping = file.request.mapping
    needed = {"pupil_id", "year", *(["school_id"] if file.request.table == "ks4_pupils" else [])}
    return mapping.unused is not None and needed <= {*mapping.columns, *mapping.constants}


class MappedSheet:
    """An open marksheet of any age. `cells` has a row for each pupil, with the columns under their own headings."""

    def __init__(self, file: OpenFile) -> None:
        self.file, self.mapping, self.findings = file, file.request.mapping, file.request.findings
        filtered = (name for name in (*self.mapping.skip, *self.mapping.keep) if name not in ("subject", "grade"))
        self.named = list(dict.fromkeys([*named_headings(self.mapping), *filtered]))
        usual = (name for names in columns.HEADINGS.values() for name in names)
        self.cells = file.text([*usual, *usual_names(), *self.named])
        if self.cells.empty:
            raise UnreadableFile(*NO_ROWS)
        self._warn_of_subheadings()
        self.drop_other_rows()

    def _warn_of_subheadings(self) -> None:
        """A row with nothing but a few words may say that the pupils below are leavers, or another school's."""
        for source, rows in self.cells.groupby(SOURCE_FILE):
            cells = rows.drop(columns=WHERE)
            is_lone = cells.ne("").sum(axis=1) == 1
            has_pupils_below = (~is_lone)[::-1].cummax()[::-1]
            lone = cells[is_lone & has_pupils_below]
            numbers = [str(rows.at[at, SOURCE_ROW]) for at in lone.index if re.search(A_WORD, "".join(lone.loc[at]))]
            if numbers:
                self.findings.notice(
                    f"In {source}, rows that look like subheadings were passed over: {some_of(numbers)}. "
                    "The pupils below them were read like the rest. If they are leavers, or of another school or year "
                    "group, say so in a column. Then delete those rows, and run `valueadded init` again."
                )

    def drop_other_rows(self) -> None:
        """The rows that the mapping skips go now, so that they cannot hide what a column holds."""
        for heading in self.mapping.skip.keys() & set(self.cells):
            is_skipped = self.cells[heading].map(plain).isin(map(plain, self.mapping.skip[heading]))
            self.cells = without(self.file, self.cells, is_skipped)

    def settled_subject(self, *names: str | None) -> str | None:
        """The subject that the user has given to a column, by the first of its names that has one."""
        settled = {plain(heading): str(subject) for heading, subject in self.mapping.codes.get("subject", {}).items()}
        return next((settled[plain(name)] for name in names if name and plain(name) in settled), None)

    def leaves_out(self, heading: str, title: str | None) -> bool:
        """Whether the user has left a column out. Their word on its heading comes before that on its title."""
        left_out = set(map(plain, self.mapping.skip.get("subject", ())))
        by_title = bool(title) and plain(title) in left_out and not self.settled_subject(heading)
        return by_title or plain(heading) in left_out.union(map(plain, self.mapping.unused or ()))

    def mark(self, headings: Iterable[str | None], status: str) -> None:
        """Account for some columns, under each sheet's own spelling of their headings."""
        audit, meant = self.findings.column_audit, set(map(fold, filter(None, headings)))
        for source in self.cells[SOURCE_FILE].unique():
            audit.mark(source, [heading for heading in audit.statuses[source] if fold(heading) in meant], status)

    def use(self, headings: Collection[str]) -> None:
        """Account for some columns of grades or subjects as read. One whose heading is repeated is refused."""
        for heading in headings:
            if heading in self.file.repeated:
                raise repeated_heading(heading, self.file.repeated[heading])
        self.mark(headings, USED)

    def passed_over(self) -> list[str]:
        """The columns with a value that have so far been neither used, left out by the user, nor suspected."""
        audit, sources = self.findings.column_audit, set(self.cells[SOURCE_FILE])
        known = [own for each in sources for own, status in audit.statuses[each].items() if status in (USED, LISTED)]
        known += [each.heading for each in audit.suspects if each.file in sources]
        accounted_for = set(map(fold, [*known, *self.named, *WHERE]))
        return [each for each in self.cells if fold(each) not in accounted_for and self.cells[each].ne("").any()]

    def suspect(self, heading: str, looks_like: str, table: str) -> None:
        """Note an unread column that a table should perhaps use, in each sheet in which it has a value."""
        audit = self.findings.column_audit
        for source in self.cells.loc[self.cells[heading] != "", SOURCE_FILE].unique():
            spellings = [own for own in audit.statuses[source] if fold(own) == fold(heading)]
            audit.suspects.append(Suspect(source, heading if heading in spellings else spellings[0], looks_like, table))


class Marksheet(MappedSheet):
    """An open marksheet of Year 11."""

    def drop_other_rows(self) -> None:
        """Without a full mapping, the rows of no pupil of Year 11 are found here."""
        if is_fully_mapped(self.file):
            super().drop_other_rows()
            return
        if not (ids := self.heading_for("pupil_id")):
            raise UnreadableFile("it has no column of pupils' ids", "Add one, headed UPN or Pupil ID.")
        others = {"hold averages or totals": summary_rows(self.cells[ids])}
        if groups := self.heading_for("year_group"):
            others["are of pupils outside Year 11"] = outside_year_11(self.cells[groups])
        for why, rows in others.items():
            if rows.any():
                self.findings.notice(f"In {self.file.name}, rows that {why} were left out: {rows.sum()}.")
                self.cells = without(self.file, self.cells, rows)

    def heading_for(self, column: str) -> str | None:
        """The heading that holds a column, if any. A sheet in which two could is refused."""
        if certain := columns.certain_heading(column, self.cells):
            return certain
        found = columns.likely_headings(column, self.cells) if column in columns.STARTING_POINTS else []
        if len(found) > 1:
            raise UnreadableFile(f"{' and '.join(found)} could each be {column}", "Rename or remove all but one.")
        return next(iter(found), None)

    def identifying_columns(self) -> pd.DataFrame:
        """Each row's place in the file, its pupil, school and year, and the columns that the mapping names."""
        found = self.cells[WHERE] if is_fully_mapped(self.file) else self._pupil_school_and_year()
        named = [each for each in self.named if each in self.cells and fold(each) not in map(fold, found)]
        self.mark(named, USED)
        return found.join(self.cells[named])

    def _pupil_school_and_year(self) -> pd.DataFrame:
        cells = self.cells
        pupil, school, year = map(self.heading_for, ("pupil_id", "school_id", "year"))
        year = year if year and cells[year].str.contains(r"20\d\d").any() else None  # It may be the year group.
        found = cells[WHERE].assign(
            pupil_id=cells[pupil],
            school_id=cells[school] if school else cells[SOURCE_FILE].map(school_named),
            year=cells[year] if year else cells[SOURCE_FILE].map(lambda source: str(year_named(source) or "")),
        )
        self.mark([pupil, school, year], USED)
        headings = {"school_id": school, "year": year}
        by_name = [name for name in headings if not headings[name] and name not in self.mapping.constants]
        if self.file.request.table == "ks4_pupils" and by_name and len(cells):
            taken = " and ".join(f"{name} {found[name].iloc[0]}" for name in by_name)
            self.findings.notice(
                f"The name of {self.file.name} was taken to give {taken}. If that is right, say so under `constants` "
                "in its entries of the configuration, or run `valueadded init` again."
            )
        return found


def read_pupils(file: OpenFile) -> pd.DataFrame | None:
    """A marksheet's rows of `ks4_pupils`, as text. One that is fully mapped needs no converting."""
    if is_fully_mapped(file):
        return None
    sheet = Marksheet(file)
    cells, found = sheet.cells, _headings_about_pupils(sheet)
    year_group = sheet.heading_for("year_group")
    sheet.mark([*found.values(), year_group], USED)
    read = {*found, "year_group"} if year_group else set(found)
    for heading in cells.columns.drop(WHERE):
        if what := columns.lookalike_in_pupils(heading, read):
            sheet.suspect(heading, what, "ks4_pupils")
    pupils = sheet.identifying_columns()
    pupils = pupils.drop(columns=[each for each in pupils if fold(each) in map(fold, found)])
    pupils = pupils.assign(**{name: cells[heading] for name, heading in found.items()})
    # A column that the table or a mapping may name is kept.
    rest = (name for name in cells if fold(name) not in map(fold, pupils) and name not in found.values())
    return pupils.join(cells[[name for name in rest if not columns.is_known(columns.subject_in(name) or "?")]])


def _headings_about_pupils(sheet: Marksheet) -> dict[str, str]:
    """The heading of each optional column of `ks4_pupils` that the sheet has."""
    names = ("disadvantaged", "sen", "female", "on_roll", "leaving_date", "admission_date", *columns.STARTING_POINTS)
    found = {name: own for name in names if (own := sheet.heading_for(name))}
    if fold(found.get("on_roll", "")) != "onroll":  # A status may be that of August, so `init` asks about it.
        found.pop("on_roll", None)
    if "ks2_mean" in found and not found.keys() >= {"ks2_reading", "ks2_maths"}:
        found |= dict.fromkeys(("ks2_reading", "ks2_maths"), found["ks2_mean"])
    if len(found.keys() & {"ks2_reading", "ks2_maths"}) == 1:
        sheet.findings.notice(
            f"Only one of the two key stage 2 scores was found in {sheet.file.name}, so it alone is the starting "
            "point. If the other is there, head the two KS2 Reading and KS2 Maths."
        )
    return found
