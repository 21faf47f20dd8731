"""`init --from dfe-checking`: the files that schools download from the Department to check their results."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from valueadded.reading.config_text import comment, section, setting
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile
from valueadded.records.england.checking_queries import HEADINGS, ID_FIELDS, Files, pupils_query, results_query
from valueadded.records.england.national_files import year_in_name

ENTRY_HEADINGS = {
    "pupil_id": "CYPMD ID",
    "school_id": "DfE number",
    "qual_id": "QUAL_ID",
    "prior_attainment": "Prior attainment",
    "points": "Actual points (new points)",
    "disadvantaged": "Disadvantaged status",
    "dfe_expected": "Estimated points (new points)",
    "dfe_value_added": "Value Added score",
}
EXAM_YEAR = re.compile(r"(?:20|^S)(\d\d)$|^20(\d\d)[-/]", re.IGNORECASE)  # As in S2025, S25, 15062025 or 2025-06-15.
NO_SCORE_CODES = ["0", "A", "B", "F", "H", "L", "M", "P", "Q", "T", "U", "Z"]


def configuration(survey: Survey) -> str:
    pupils, results = _having(survey, "P_INCL", "ATT8"), _having(survey, "QUALIFICATION_DESCRIPTION", "GRADE")
    entries = survey.having("QUAL_ID", ENTRY_HEADINGS["points"])
    if bool(pupils) != bool(results):
        absent = "ks4results.csv" if pupils else "ks4autumnpupils.csv"
        raise NotThisExport(f"Key stage 4 needs both the pupils' file and the results. Download {absent} too.")
    if not pupils and not entries:
        raise NotThisExport(
            "No file here has the headings of the Department's checking files: ks4autumnpupils.csv with "
            "ks4results.csv, or the 16 to 18 value added file, such as ks5va25.csv."
        )
    return (_key_stage_4(survey, pupils, results) if pupils else "") + (
        _level3(survey, entries, pupils) if entries else ""
    )


def _having(survey: Survey, *fields: str) -> list[SurveyedFile]:
    return [file for file in survey.files if all(file.heading(field, HEADINGS[field]) for field in fields)]


def _alike(
    files: Sequence[SurveyedFile], year_of: Callable[[SurveyedFile], int]
) -> list[tuple[int, list[SurveyedFile]]]:
    """Files of one year with the same headings, such as those of a trust's schools, are one source."""
    groups = defaultdict(list)
    for file in files:
        groups[year_of(file), file.headings].append(file)
    return [(year, group) for (year, _), group in sorted(groups.items())]


def _no_year(file: SurveyedFile) -> NotThisExport:
    return NotThisExport(f"Nothing says which year {file.name} is for. Move it into a folder named after the year.")


def _key_stage_4(survey: Survey, pupils: list[SurveyedFile], results: list[SurveyedFile]) -> str:
    every = [Files(survey, [file]) for file in (*pupils, *results)]
    id_field = next((field for field in ID_FIELDS if all(each.is_filled(field) for each in every)), ID_FIELDS[0])
    school_field = "URN" if all(each.is_filled("URN") for each in every[: len(pupils)]) else "LAESTAB"

    def year_of_results(file: SurveyedFile) -> int:
        own = Files(survey, [file])
        summers = {season for season in own.values("SEASON_AND_YEAR") if not season.upper().startswith("W")}
        texts = summers or own.values("FIRST_EXAM_DATE")
        years = [2000 + int(found[1] or found[2]) for text in texts if (found := EXAM_YEAR.search(text))]
        if not (year := max(years, default=year_in_name(file.name))):
            raise _no_year(file)
        return year

    result_sources = _alike(results, year_of_results)
    ids_by_year = [(year, Files(survey, files).values(id_field)) for year, files in result_sources]

    def year_of_pupils(file: SurveyedFile) -> int:
        own = Files(survey, [file]).values(id_field)
        return max(ids_by_year, key=lambda each: (len(own & each[1]), each[0] == year_in_name(file.name)))[0]

    text = comment("Key stage 4, from the Department's checking files. Its own scores are read to be compared.") + "\n"
    for year, files in _alike(pupils, year_of_pupils):
        lines = pupils_query(Files(survey, files), id_field, school_field)
        text += section("[[tables.ks4_pupils.sources]]", _year(year, "that of these pupils' results"), *lines)
    for year, files in result_sources:
        lines = results_query(Files(survey, files), id_field)
        text += section("[[tables.ks4_results.sources]]", _year(year, "that of the latest examinations"), *lines)
    return text + section(
        "[progress8]",
        comment("Q is a result that is still pending. It counts as no entry, so run again when it is known."),
        setting("no_entry_grades", ["X", "Q"]),
        setting("no_score_codes", NO_SCORE_CODES),
    )


def _year(year: int, source: str) -> str:
    return setting(["constants", "year"], year, f"the year is {source}")


def _level3(survey: Survey, entries: list[SurveyedFile], pupils: list[SurveyedFile]) -> str:
    workbooks = sorted({file.name for file in survey.having("qual_id", "x_0", "y_0")})

    def year_of(file: SurveyedFile) -> int:
        short = re.search(r"ks5va\D*(\d\d)(?!\d)", file.name.lower())
        years = {year_in_name(name) for name in workbooks}
        year = 2000 + int(short[1]) if short else year_in_name(file.name) or (years.pop() if len(years) == 1 else None)
        if not year:
            raise _no_year(file)
        return year

    urns = {number: urn for file in pupils for number, urn in Files(survey, [file]).pairs("LAESTAB", "URN")}
    text = (
        comment("16 to 18 entries, from the Department's checking file. Its own figures are read to be compared.")
        + "\n"
    )
    for year, files in _alike(entries, year_of):
        for pattern in survey.patterns(files):
            text += section(
                "[[tables.level3_entries.sources]]",
                setting("file", pattern),
                _year(year, "taken from the names of the files"),
                *(
                    setting(["columns", name], own)
                    for name, each in ENTRY_HEADINGS.items()
                    if (own := files[0].heading(each))
                ),
                comment("Schools go by their URNs, as at key stage 4.") if urns else "",
                *(setting(["codes", "school_id", number], urn) for number, urn in sorted(urns.items())),
            )
    if "level3_national" not in survey.supplied:
        text += "".join(section("[[tables.level3_national.sources]]", setting("file", name)) for name in workbooks)
    return text
