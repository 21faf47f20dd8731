"""The queries that turn the Department's key stage 4 checking files into ks4_pupils and ks4_results."""

from dataclasses import dataclass

import pandas as pd

from valueadded.core.duck import literal, quoted
from valueadded.reading.config_text import GUESS, comment, query, stacked
from valueadded.reading.survey import Survey, SurveyedFile, text_of

# Each field's name, and its heading in a school's download. A file may be headed either way.
HEADINGS = {
    "CYPMD_ID": "CYPMD ID",
    "UPN": "UPN",
    "P_INCL": "Pupil Inclusion Status flag",
    "URN": "School URN",
    "LAESTAB": "DfE Establishment Number",
    "INP8CALC": "Pupil included in progress 8 calculations",
    "FSM6CLA1A": "Is the pupil disadvantaged?",
    "SLOT1ENG": "Score achieved in English",
    "SLOT2MAT": "Score achieved in mathematics",
    "EBACSCR": "Score achieved in EBacc slots",
    "OPENSCR": "Score achieved in open slots",
    "ATT8": "Attainment 8 score",
    "P8SCORE": "Pupil's adjusted progress 8 score",
    "P8SCORE_ORIG": "Pupil's unadjusted progress 8 score",
    "CANDNO": "Candidate number",
    "QUALIFICATION_TYPE": "Qualification type",
    "QUALIFICATION_DESCRIPTION": "Qualification description",
    "PTQ_INCLUDE": "KS4 result included in current method",
    "R_INCL": "Result inclusion flag",
    "SEASON_AND_YEAR": "Exam/Assessment SEASON AND YEAR",
    "FIRST_EXAM_DATE": "Exam date",
    "WOLF_DISC_CODE": "Discount code",
    "GNUMBER": "QAN number",
    "GRADE": "Grade/Test/Outcome",
    "A8POINTS": "Point score for qualification in Attainment 8/Progress 8",
    "A8DISC": "Discounted qualifications under Attainment 8",
}
ID_FIELDS = ("CYPMD_ID", "UPN", "CANDNO")
DFE_SCORES = {
    "dfe_english": "SLOT1ENG",
    "dfe_maths": "SLOT2MAT",
    "dfe_ebacc": "EBACSCR",
    "dfe_open": "OPENSCR",
    "dfe_attainment8": "ATT8",
    "dfe_progress8": "P8SCORE",
    "dfe_progress8_unadjusted": "P8SCORE_ORIG",
}
INCLUDED_PUPILS = ("401", "403", "414", "421", "431")
COVID_IMPACTED = "49"


@dataclass(frozen=True)
class Files:
    """Some files with the same headings."""

    survey: Survey
    files: list[SurveyedFile]

    def heading(self, field: str) -> str | None:
        return self.files[0].heading(field, HEADINGS.get(field, field))

    def sql(self, field: str) -> str:
        heading = self.heading(field)
        return f"f.{quoted(heading)}" if heading else "NULL"

    def _text(self, *fields: str) -> pd.DataFrame:
        return text_of(self.files, *(self.heading(field) or field for field in fields))

    def values(self, field: str) -> set[str]:
        return set(self._text(field).iloc[:, 0].unique()) - {""}

    def is_filled(self, field: str) -> bool:
        return bool(self._text(field).iloc[:, 0].ne("").mean() > 0.99)

    def pairs(self, first: str, second: str) -> list[tuple[str, str]]:
        return [(one, other) for one, other in self._text(first, second).drop_duplicates().to_numpy() if one and other]

    def pupil_id(self, field: str) -> str:
        """A candidate number names a pupil only within a school."""
        within_school = field == "CANDNO"
        return f"concat_ws('-', {self.sql('LAESTAB')}, {self.sql(field)})" if within_school else self.sql(field)

    def query(self, columns: dict[str, str], joins: str, *conditions: str) -> list[str]:
        """The setting `sql`, for the pupils whom the Department counts in the school's results."""
        codes, remark = self.values("P_INCL"), ""
        if codes & set(INCLUDED_PUPILS):
            listed = ", ".join(map(literal, INCLUDED_PUPILS))
            conditions = (f"coalesce({self.sql('P_INCL')}, '401') IN ({listed})", *conditions)
        elif codes:
            remark = comment(
                f"{GUESS}: no inclusion status is one of {', '.join(INCLUDED_PUPILS)}, so every pupil counts."
            )
        selected = ",\n".join(f"  {sql} AS {name}" for name, sql in columns.items() if sql != "NULL")
        source = f"FROM {stacked(self.survey.patterns(self.files))} f"
        return [
            remark,
            query("SELECT", selected, source, joins, "WHERE " + "\n  AND ".join(conditions) if conditions else ""),
        ]


def pupils_query(files: Files, id_field: str, school_field: str) -> list[str]:
    baseline, join = _baseline(files, id_field)
    columns = {
        "pupil_id": files.pupil_id(id_field),
        "school_id": files.sql(school_field),
        "disadvantaged": files.sql("FSM6CLA1A"),
        "ks2_reading": _scaled_score(files, "reading"),
        "ks2_maths": _scaled_score(files, "mathematics"),
        "baseline": baseline,
        **{name: files.sql(field) for name, field in DFE_SCORES.items()},
    }
    return files.query(columns, join)


def _scaled_score(files: Files, subject: str) -> str:
    """The test's score; else the teacher's assessment of a pupil who worked below the test; else the test's code."""
    score, assessed, outcome = (files.sql(f"KS2_{subject}_{part}") for part in ("Scaled_Score", "TA", "outcome"))
    return (
        f"CASE WHEN {files.sql('INP8CALC')} = '0' THEN NULL\n"
        f"    WHEN try_cast({score} AS DOUBLE) > 0 THEN {score}\n"
        f"    WHEN regexp_matches({assessed}, '^(BLW|PK|P[1-8])', 'i') THEN {assessed}\n"
        f"    WHEN {outcome} = 'N' THEN 'N' ELSE {score} END"
    )


def _baseline(files: Files, id_field: str) -> tuple[str, str]:
    """The column and the join that bring in the user's own baseline, from any file that has one beside a pupil's id."""
    for field, heading in (("CYPMD_ID", "CYPMD_ID"), ("UPN", "UPN"), (id_field, "pupil_id")):
        if (found := files.survey.having("baseline", heading)) and files.heading(field):
            own = f"b.{quoted(found[0].heading(heading) or heading)}"
            return (
                "b.baseline",
                f"LEFT JOIN {stacked(files.survey.patterns(found))} b ON {own} = {files.pupil_id(field)}",
            )
    return "NULL", ""


def _discounting(files: Files) -> dict[str, str]:
    """The file's word, in which a blank means no. If it marks nothing, its dates decide, and they are DDMMYYYY."""
    if files.values("A8DISC") or not files.heading("FIRST_EXAM_DATE"):
        return {"discounted": f"coalesce({files.sql('A8DISC')}, 'N')" if files.heading("A8DISC") else "NULL"}
    date = files.sql("FIRST_EXAM_DATE")
    return {
        "discounted": files.sql("A8DISC"),
        "date": rf"regexp_replace({date}, '^(\d\d?)([01]\d)(20\d\d)$', '\3-\2-\1')",
    }


def results_query(files: Files, id_field: str) -> list[str]:
    counts, kind = files.sql("PTQ_INCLUDE"), files.sql("QUALIFICATION_TYPE")
    unapproved = f"upper({counts}) IN ('N', 'NO', '0')"
    ungraded = f"{files.sql('R_INCL')} = '{COVID_IMPACTED}'"
    columns = {
        "pupil_id": files.pupil_id(id_field),
        "subject": files.sql("QUALIFICATION_DESCRIPTION"),
        "qualification": f"CASE WHEN {unapproved} THEN 'Not in the measures'\n"
        f"    WHEN {ungraded} THEN 'Not graded, because of Covid' ELSE {kind} END",
        "grade": f"CASE WHEN {ungraded} THEN NULL ELSE {files.sql('GRADE')} END",
        "points": f"CASE WHEN {unapproved} OR {ungraded} THEN '0'\n    ELSE {files.sql('A8POINTS')} END",
        "slot": f"CASE WHEN {unapproved} THEN 'none' END",
        **_discounting(files),
        "discount_code": files.sql("WOLF_DISC_CODE"),
        "qualification_number": files.sql("GNUMBER"),
    }
    # Rows of key stage 2 tests are in the same file, and have a blank where the others say whether they count.
    return files.query(columns, "", *([f"{counts} IS NOT NULL"] if files.values("PTQ_INCLUDE") else []))
