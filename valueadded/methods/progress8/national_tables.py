"""The Department's national files, read as they are published."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from valueadded.core.text import fold
from valueadded.reading.files import SOURCE_FILE, SOURCE_ROW, OpenFile
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.row_audit import RowStatus
from valueadded.reading.survey import SurveyedFile
from valueadded.reading.words import year_in_name

ESTIMATE_HEADINGS = {
    "KS2 average scaled score range": "ks2_from",
    "Attainment 8 average": "attainment8",
    "English average": "english",
    "Maths average": "maths",
    "EBacc average": "ebacc",
    "Open average": "open",
}
SPREAD_HEADINGS = {
    "p8stdev": "progress8",
    "p8engstdev": "english",
    "p8matstdev": "maths",
    "p8ebacstdev": "ebacc",
    "p8openstdev": "open",
}
LIST_HEADINGS = {
    **dict.fromkeys(("QN", "Qualification Number"), "qualification_number"),
    **{"Qualification Title": "title", "Pass Grades": "grade", "Pass Points": "points"},
}
EBACC_SHEETS = {
    **{"english": "english_language", "englishliterature": "english_literature"},
    **{name: name for name in ("maths", "science", "humanities", "languages")},
}
BAND = "ks2_scaled_score_group"
WHERE = [SOURCE_FILE, SOURCE_ROW]


def is_of_estimates(sheets: Sequence[SurveyedFile]) -> bool:
    """Whether a file is like p8_att8_splits.csv."""
    return all(map(sheets[0].heading, ESTIMATE_HEADINGS))


def is_of_spreads(sheets: Sequence[SurveyedFile]) -> bool:
    """Whether a file is like p8_stdev_file.csv."""
    return bool(sheets[0].heading("p8stdev"))


def is_of_transitions(sheets: Sequence[SurveyedFile]) -> bool:
    """Whether a file has the transition matrices of GCSE subjects."""
    return all(map(sheets[0].heading, (BAND, "subject", "breakdown")))


def is_a_qualification_list(sheets: Sequence[SurveyedFile]) -> bool:
    """Whether a file is the list of EBacc qualifications, of discount codes or of performance points."""
    names = {fold(each.sheet or "") for each in sheets}
    has_titles = any(each.heading("Qualification Title") for each in sheets)
    return has_titles and (
        {"humanities", "languages"} <= names or not names.isdisjoint({"discountcodes", "underlyingdata"})
    )


def read_estimates(file: OpenFile) -> pd.DataFrame | None:
    """The layout of p8_att8_splits.csv, to which a user may add `floor` or `year`. None for any other layout."""
    cells = file.text([*ESTIMATE_HEADINGS, "floor", "year"])
    if "KS2 average scaled score range" not in cells:
        return None
    groups = cells.rename(columns=ESTIMATE_HEADINGS).assign(measured_by="ks2")
    return _dated(groups.assign(ks2_from=groups["ks2_from"].str.replace(r"\s*(to|[-–]).*", "", regex=True)), file)


def read_spreads(file: OpenFile) -> pd.DataFrame | None:
    """The layout of p8_stdev_file.csv, which has a column for each element. None for any other layout."""
    cells = file.text([*SPREAD_HEADINGS, "year"])
    if "p8stdev" not in cells:
        return None
    wide = _dated(cells.rename(columns=SPREAD_HEADINGS), file)
    elements = [element for element in SPREAD_HEADINGS.values() if element in wide]
    return wide.melt(["year", *WHERE], elements, var_name="element", value_name="sd")


def _dated(rows: pd.DataFrame, file: OpenFile) -> pd.DataFrame:
    return rows if "year" in rows else rows.assign(year=str(year_in_name(file.name) or ""))


def without(file: OpenFile, cells: pd.DataFrame, unwanted: pd.Series) -> pd.DataFrame:
    """The other rows. These are accounted for as left out by the layout."""
    unwanted = unwanted[cells.index]
    for source, rows in cells[unwanted].groupby(SOURCE_FILE):
        file.request.findings.row_audit.reach(RowStatus.MAPPING, str(source), rows[SOURCE_ROW].to_numpy(dtype=int))
    return cells[~unwanted]


def read_transition_matrices(file: OpenFile) -> pd.DataFrame | None:
    """The mean and variance of each band's grades, for all pupils, with U as 0 and without X or Covid entries."""
    cells = file.text([BAND, "time_period", "breakdown", "subject", "version"])
    if BAND not in cells:
        return None
    counts = {name: found[1] for name in cells if (found := re.fullmatch(r"num_([1-9]{1,2}|u+)", name.lower()))}
    if not counts or not {"breakdown", "subject"} <= set(cells):
        raise UnreadableFile("it lacks the columns subject, breakdown or num_1 to num_9", "Download it again, whole.")
    cells = without(file, cells, (cells["breakdown"].map(fold) != "total") | ~cells[BAND].str.contains(r"\d"))
    rows = _dated(cells.rename(columns={"time_period": "year"}), file)
    if "version" in rows:
        edition = rows["version"].map(fold).map({"provisional": 0, "final": 2}).fillna(1)
        rows = without(file, rows, edition < edition.groupby(rows["year"]).transform("max"))

    grade = np.array([0 if "u" in digits else np.mean(list(map(int, digits))) for digits in counts.values()])
    n = rows[list(counts)].apply(pd.to_numeric, errors="coerce")  # A band with a suppressed count has no estimate.
    total = n.sum(axis=1, skipna=False)
    mean = (n @ grade) / total
    lowest = rows[BAND].str.extract(r"^\s*(\d+(?:\.\d+)?)")[0].fillna("0")  # The first band is "Less than 80".
    variance = ((n @ grade**2) / total - mean**2).clip(lower=0)
    return rows[["year", "subject", *WHERE]].assign(ks2_from=lowest, mean_grade=mean, variance=variance)


def read_qualification_list(file: OpenFile) -> pd.DataFrame | None:
    """Any of three workbooks: EBacc qualifications, discount codes or performance points. Each for its latest year."""
    if file.file.format != ".xlsx":
        return None
    sheets = list(file.headings())
    if ebacc := [sheet for sheet in sheets if fold(sheet) in EBACC_SHEETS]:
        rows = pd.concat(_counting_now(file, sheet).assign(slot=EBACC_SHEETS[fold(sheet)]) for sheet in ebacc)
    elif years := [sheet for sheet in sheets if re.fullmatch(r"20\d\d", sheet.strip())]:
        rows = file.text(LIST_HEADINGS, max(years))
        codes = [name for name in rows if fold(name).endswith("ks4discountcode")]
        rows = rows.rename(columns=dict.fromkeys(codes[:1], "discount_code"))
    elif points := [sheet for sheet in sheets if fold(sheet) == "underlyingdata"]:
        rows = file.text(LIST_HEADINGS, points[0])
    else:
        return None
    rows = rows.rename(columns=LIST_HEADINGS).filter([*set(LIST_HEADINGS.values()), "slot", "discount_code", *WHERE])
    if "title" not in rows:
        raise UnreadableFile("it has no column Qualification Title", "Download the Department's list again.")
    return rows[rows["title"] != ""]


def _counting_now(file: OpenFile, sheet: str) -> pd.DataFrame:
    rows = file.text(LIST_HEADINGS, sheet)
    years = [name for name in rows if re.fullmatch(r"20\d\d", name)]
    return rows[rows[max(years)].str.strip() != ""] if years else rows
