"""Data laid out for the R package SGP: a long file of scores, and a file that links students to teachers."""

import re

import pandas as pd

from valueadded.reading.config_text import comment, query, section, setting, stacked
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile, text_of
from valueadded.records.us.exports.common import column, first_of, is_wanted, selected, values_in
from valueadded.records.us.subjects import subject_name

KEY = ("ID", "CONTENT_AREA", "YEAR")
LONG_HEADINGS = (*KEY, "GRADE", "SCALE_SCORE")
SEM_HEADINGS = ("SCALE_SCORE_CSEM", "CSEM", "SCALE_SCORE_SEM", "SEM")
FLAG_HEADINGS = {
    "free_lunch": ("FREE_REDUCED_LUNCH_STATUS", "FRL_STATUS", "ECONOMICALLY_DISADVANTAGED_STATUS"),
    "ell": ("ELL_STATUS", "ENGLISH_LANGUAGE_LEARNER_STATUS", "EL_STATUS", "LEP_STATUS"),
    "special_ed": ("IEP_STATUS", "SPECIAL_EDUCATION_STATUS", "SPED_STATUS", "DISABILITY_STATUS", "SWD_STATUS"),
    "female": ("GENDER", "SEX"),
}
END_OF_COURSE = "EOCT"  # The package's grade for a test that students sit in any grade.
SEASONS = {"1": "fall", "2": "winter", "3": "spring"}  # As in the year 2023_2024.3.
MOST_LEVELS = 9


def configuration(survey: Survey) -> str:
    long = survey.having(*LONG_HEADINGS)
    if not long:
        raise NotThisExport(
            f"No file here has the headings of SGP's long file: {', '.join(LONG_HEADINGS)}. "
            "If it is an R data file, save it with write.csv first."
        )
    rows = text_of(long, *LONG_HEADINGS, "VALID_CASE", "ACHIEVEMENT_LEVEL", "SCHOOL_NUMBER", "DISTRICT_NUMBER")
    rows = rows[rows["VALID_CASE"].str.upper().isin(["VALID_CASE", ""])].replace("NA", "")
    rows["score"] = pd.to_numeric(rows["SCALE_SCORE"], errors="coerce")
    export = _Export(survey, long, rows)

    text = comment("Scores from the SGP package's long file. Only rows marked VALID_CASE are read.") + "\n"
    text += section("[tables.scores]", *export.score_lines())
    links = survey.having(*KEY, "INSTRUCTOR_NUMBER")
    if links:
        text += section("[tables.rosters]", *export.roster_lines(links))
    if is_wanted(survey, "teachers", named := [file for file in links if file.heading("INSTRUCTOR_LAST_NAME")]):
        text += section("[tables.teachers]", *export.teacher_lines(named))
    if is_wanted(survey, "students", long) and (lines := export.student_lines()):
        text += section("[tables.students]", *lines)
    if is_wanted(survey, "schools", long) and rows["SCHOOL_NUMBER"].ne("").any():
        text += section("[tables.schools]", *export.school_lines())
    if courses := sorted(set(map(subject_name, rows.loc[rows["GRADE"] == END_OF_COURSE, "CONTENT_AREA"]))):
        text += section("[growth]", setting("courses", courses, f"their grade is {END_OF_COURSE}"))
    if repeated := int(rows.dropna(subset="score").drop_duplicates().duplicated(list(KEY)).sum()):
        why = f"{repeated:,} valid rows repeat another's student, subject and year"
        text += section("[input]", setting("repeated_scores", "highest", why))
    return text


def _present(expression: str) -> str:
    """R writes a missing value as NA."""
    return expression if expression == "NULL" else f"nullif({expression}, 'NA')"


class _Export:
    def __init__(self, survey: Survey, long: list[SurveyedFile], rows: pd.DataFrame) -> None:
        self.survey, self.long, self.rows = survey, long, rows
        self.has_seasons = rows["YEAR"].str.contains(r"\.[1-9]$").any()
        placed = rows[(rows["SCHOOL_NUMBER"] != "") & (rows["DISTRICT_NUMBER"] != "")]
        self.numbered_within_district = (
            placed.groupby(["YEAR", "SCHOOL_NUMBER"])["DISTRICT_NUMBER"].nunique() > 1
        ).any()

    def _from(self, files: list[SurveyedFile], *conditions: str) -> list[str]:
        valid = column(files, "VALID_CASE", needed=True)
        every = [*([f"upper({valid}) = 'VALID_CASE'"] if valid != "NULL" else []), *conditions]
        return [f"FROM {stacked(self.survey.patterns(files))}", "WHERE " + "\n  AND ".join(every) if every else ""]

    def _year(self, files: list[SurveyedFile]) -> str:
        return f"split_part({column(files, 'YEAR')}, '.', 1)" if self.has_seasons else column(files, "YEAR")

    def _in_district(self, files: list[SurveyedFile], heading: str) -> str:
        own, district = column(files, heading), column(files, "DISTRICT_NUMBER")
        if not self.numbered_within_district or "NULL" in (own, district):
            return own
        return f"{_present(district)} || '_' || {_present(own)}"

    def score_lines(self) -> list[str]:
        long = self.long
        grade, season, lines = column(long, "GRADE"), "NULL", []
        if self.has_seasons:
            grade, season = f"split_part({grade}, '.', 1)", f"split_part({column(long, 'YEAR')}, '.', 2)"
            lines.append(setting(["codes", "season"], SEASONS, "the digit after the year is taken for the season"))
        if (self.rows["GRADE"] == END_OF_COURSE).any():
            enrolled = _present(column(long, "GRADE_ENROLLED", "ENROLLED_GRADE", "GRADE_REPORTED"))
            grade = first_of(f"nullif({grade}, '{END_OF_COURSE}')", enrolled, f"'{END_OF_COURSE}'")
            why = "the file gives no grade for these students, and a course has one scale across grades"
            lines.append(setting(["codes", "grade", END_OF_COURSE], 13, why))
        if (self.rows["GRADE"].eq("") & self.rows["score"].notna()).any():
            lines.append(setting(["skip", "grade"], ["", "NA"], "some scores have no grade, and are dropped"))
        if self.numbered_within_district:
            lines.append(comment("Districts use the same school numbers, so each id starts with its district's."))
        levels = self._levels()
        columns = selected(
            student_id=column(long, "ID"),
            year=self._year(long),
            season=season,
            subject=column(long, "CONTENT_AREA"),
            grade=grade,
            scale_score=column(long, "SCALE_SCORE"),
            sem=column(long, *SEM_HEADINGS),
            level=column(long, "ACHIEVEMENT_LEVEL") if levels is not None else "NULL",
            school_id=self._in_district(long, "SCHOOL_NUMBER"),
        )
        return [query("SELECT", columns, *self._from(long)), *lines, *(levels or [])]

    def _levels(self) -> list[str] | None:
        """Codes that put named levels in the order of their scores. None if there are none, or too many."""
        rows = self.rows[self.rows["ACHIEVEMENT_LEVEL"] != ""]
        names = rows["ACHIEVEMENT_LEVEL"].str.casefold().str.split().str.join(" ")
        if rows.empty or names.str.fullmatch(r"(level )?[1-9]").all():
            return None if rows.empty else []
        standing = rows.groupby(["CONTENT_AREA", "YEAR", "GRADE"])["score"].rank(pct=True).groupby(names).mean()
        is_level = standing.notna() & ~standing.index.str.contains(r"no score|not tested|absent|invalid")
        ordered = standing[is_level].sort_values().index
        if not 0 < len(ordered) <= MOST_LEVELS:
            return None
        lines = [
            setting(["codes", "level", name], at, "in order of scores") for at, name in enumerate(ordered, start=1)
        ]
        return lines + [setting(["codes", "level", name], "") for name in standing.index[~is_level]]

    def roster_lines(self, links: list[SurveyedFile]) -> list[str]:
        columns = selected(
            student_id=column(links, "ID"),
            year=self._year(links),
            subject=column(links, "CONTENT_AREA"),
            teacher_id=self._in_district(links, "INSTRUCTOR_NUMBER"),
            share=column(links, "INSTRUCTOR_WEIGHT"),
        )
        lines, conditions = [], []
        if any(re.search(r"(?i)\bno$", status) for status in values_in(links, "INSTRUCTOR_ENROLLMENT_STATUS")):
            conditions.append(f"coalesce({column(links, 'INSTRUCTOR_ENROLLMENT_STATUS')}, '') NOT ILIKE '%no'")
            lines.append(
                comment("Students who are marked as not enrolled with a teacher do not count for that teacher.")
            )
        if self.numbered_within_district and column(links, "DISTRICT_NUMBER") == "NULL":
            lines.append(
                comment("GUESS: districts share school numbers, but are taken not to share teachers' numbers.")
            )
        return [*lines, query("SELECT", columns, *self._from(links, *conditions))]

    def teacher_lines(self, links: list[SurveyedFile]) -> list[str]:
        names = ", ".join(_present(column(links, f"INSTRUCTOR_{part}_NAME")) for part in ("FIRST", "LAST"))
        teacher = self._in_district(links, "INSTRUCTOR_NUMBER")
        columns = selected(teacher_id=teacher, year=self._year(links), name=f"max(concat_ws(' ', {names}))")
        sql = query("SELECT", columns, *self._from(links, f"{_present(teacher)} IS NOT NULL"), "GROUP BY ALL")
        return [sql, setting(["constants", "experience"], "")]

    def student_lines(self) -> list[str]:
        flags = {}
        for name, headings in FLAG_HEADINGS.items():
            if (label := column(self.long, *headings)) != "NULL":
                yes, no = ("f|female", "m|male") if name == "female" else ("y|yes|1|true", "n|no|0|false")
                flags[name] = (
                    f"max(CASE WHEN regexp_matches({label}, '(^|: *)({yes})$', 'i') THEN 1\n"
                    f"    WHEN regexp_matches({label}, '(^|: *)({no})$', 'i') THEN 0 END)"
                )
        if not flags:
            return []
        columns = selected(student_id=column(self.long, "ID"), year=self._year(self.long), **flags)
        remark = (
            "A flag holds for the year if any of the student's rows has it. Each district defines minority in its own "
            "way: to use it, add a line such as max((ETHNICITY IN ('African American', 'Hispanic'))::INT) AS minority."
        )
        return [comment(remark), query("SELECT", columns, *self._from(self.long), "GROUP BY ALL")]

    def school_lines(self) -> list[str]:
        long, school = self.long, self._in_district(self.long, "SCHOOL_NUMBER")
        others = {"district_id": column(long, "DISTRICT_NUMBER"), "name": column(long, "SCHOOL_NAME")}
        details = {name: f"max({_present(sql)})" for name, sql in others.items() if sql != "NULL"}
        columns = selected(school_id=school, year=self._year(long), **details)
        sql = query("SELECT", columns, *self._from(long, f"{_present(school)} IS NOT NULL"), "GROUP BY ALL")
        return [sql]
