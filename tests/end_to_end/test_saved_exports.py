"""Exports that have been through a spreadsheet."""

import io
import re
from datetime import date

import pandas as pd
import pytest

from tests.support.exports import initialised
from tests.support.forms import TEXT_FORMS, text_file
from tests.support.layouts import EVERY
from tests.support.reading import write


def with_cells(pattern, spell, write=None):
    def save(frame, path):
        frame = frame.map(lambda text: spell(text) if re.fullmatch(pattern, text) else text)
        (write or text_file())(frame, path)

    return save


def with_dates(pattern, write=None):
    return with_cells(r"\d{4}-\d\d-\d\d", lambda text: date.fromisoformat(text).strftime(pattern), write)


def as_workbook(frame, path):
    def value(text):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
        return float(text) if re.fullmatch(r"[\d.]+", text) else text or None

    frame.astype(object).map(value).to_excel(path.with_suffix(".xlsx"), index=False)


# A way of writing the cells is paired with a way of writing the file, since a fault in either fails the pair.
SAVED = {
    "workbook": as_workbook,
    "US dates, utf-16": with_dates("%m/%d/%y 00:00", TEXT_FORMS["utf-16"]),
    "British dates, title rows": with_dates("%d/%m/%Y", TEXT_FORMS["title rows"]),
    "no leading zeros, sep line": with_cells(r"0\d+", lambda text: str(int(text)), TEXT_FORMS["sep line"]),
    "German, utf-8 with a mark, cr": with_cells(
        r"\d+\.\d+",
        lambda text: text.replace(".", ","),
        with_dates("%d.%m.%Y", text_file(delimiter=";", encoding="utf-8-sig", end="\r")),
    ),
}


@pytest.mark.parametrize("name", EVERY)
def test_an_export_reads_the_same_however_a_spreadsheet_has_saved_it(tmp_path, name):
    expected = initialised(write(tmp_path / "as exported", EVERY[name]))
    for form, save in SAVED.items():
        (tmp_path / form).mkdir()
        for path in (tmp_path / "as exported" / file for file in EVERY[name]):
            save(
                pd.read_csv(io.StringIO(path.read_text(encoding="utf-8")), dtype="str", keep_default_na=False),
                tmp_path / form / path.stem,
            )
        found = initialised(tmp_path / form)
        assert found.keys() == expected.keys(), form
        for table, rows in expected.items():
            pd.testing.assert_frame_equal(found[table], rows, obj=f"{table}, as {form}")
