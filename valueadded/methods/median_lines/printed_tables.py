"""Tables of pupils' scores and of median lines, read under the headings that the two publications print."""

from collections.abc import Sequence

import pandas as pd

from valueadded.core.text import fold
from valueadded.reading.files import OpenFile
from valueadded.reading.survey import SurveyedFile

# The heading of the input score, which says what the measure is.
MEASURE_OF = {
    "KS2 average point score": "ks2",
    "Student's KS2 average point score": "ks2",
    "KS3 average point score": "ks3",
    "Student's KS3 average point score": "ks3",
    "Average GCSE/GNVQ point score": "post16",
}
IDS = {"student": "pupil_id", "school": "school_id", "institution": "school_id"}
BAND = r"(?i)^\s*([\d.]+)\s*(?:[-–]\s*[\d.]+|and above)\s*$"  # As in "17 - 18" and "33 and above".


def is_printed(sheets: Sequence[SurveyedFile]) -> bool:
    """Whether a file has one of the publications' headings for the input score."""
    return any(sheet.heading(*MEASURE_OF) for sheet in sheets)


def read_printed_scores(file: OpenFile) -> pd.DataFrame | None:
    """Rows of `progress`, with the measure that their heading names. None for a file with no such heading."""
    if (rows := _with_measure(file, "input_score")) is None:
        return None
    taken = {*map(fold, rows), *map(fold, file.request.mapping.columns)}
    ids = {each: name for each in rows if (name := IDS.get(fold(each))) and fold(name) not in taken}
    return rows.rename(columns=ids)


def read_printed_line(file: OpenFile) -> pd.DataFrame | None:
    """Rows of `median_lines`, each with its band's lower edge. None for a file with no such heading."""
    if (rows := _with_measure(file, "input_from")) is None:
        return None
    if (rows["measure"] == "post16").all():
        rows["school_type"] = "all"
    return rows.assign(input_from=rows["input_from"].str.replace(BAND, r"\1", regex=True))


def _with_measure(file: OpenFile, column: str) -> pd.DataFrame | None:
    """A file whose mapping names the column, or which has its own column of measures, is read as it says."""
    headings = {fold(heading) for header in file.headings().values() for heading in header}
    found = [heading for heading in MEASURE_OF if fold(heading) in headings]
    if len(found) != 1 or column in file.request.mapping.columns or fold(column) in headings:
        return None
    rows = file.text([*found, "measure"]).rename(columns={found[0]: column})
    return rows if "measure" in rows else rows.assign(measure=MEASURE_OF[found[0]])
