"""The forms in which people export a table. Each takes a frame of text, and a path without its suffix."""

import csv
import io
from datetime import date

import pandas as pd
import pyreadstat
import xlsxwriter

from valueadded.catalog import CATALOG


def of_kind(frame, path, *kinds):
    return [
        column.name
        for column in CATALOG.inputs[path.name].table.columns
        if column.kind in kinds and column.name in frame
    ]


def respelled(frame, columns, spell):
    spelt = {name: {text: spell(text) for text in frame[name].unique()} for name in columns if name in frame}
    return frame.assign(**{name: frame[name].map(texts) for name, texts in spelt.items()})


def text_file(suffix=".csv", delimiter=",", encoding="utf-8", end="\n", before="", trailing=0, gaps=False, quoting=0):
    def write(frame, path):
        rows = [[*row, *[""] * trailing] for row in [list(frame), *frame.to_numpy().tolist()]]
        if gaps:
            rows[2:2] = [[], [""] * len(rows[0])]
            rows += [[""] * len(rows[0]), []]
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
        path.with_suffix(suffix).write_bytes((before + text.getvalue()).encode(encoding))

    return write


def typed(frame, path):
    numbers = of_kind(frame, path, "float", "int", "year", "grade", "flag")
    frame = frame.assign(**{name: frame[name].replace("", "nan").astype(float) for name in numbers})
    dates = of_kind(frame, path, "date")
    return frame.assign(**{name: [date.fromisoformat(day) if day else None for day in frame[name]] for name in dates})


def workbook(frame, path):
    with xlsxwriter.Workbook(
        path.with_suffix(".xlsx"), {"default_date_format": "d mmm yy", "strings_to_formulas": False}
    ) as book:
        book.add_worksheet("Notes").write(0, 0, "Exported in June")
        sheet, rows = book.add_worksheet("Export"), typed(frame, path)
        sheet.write(0, 0, "Annual return")
        for at, row in enumerate([list(frame), *rows.astype(object).where(rows.notna(), None).to_numpy().tolist()]):
            sheet.write_row(at + 2, 0, row)


def folder_of_files(frame, path):
    path.mkdir()
    half = (len(frame) + 1) // 2
    frame[:half].to_csv(path / "first.csv", index=False)
    if len(frame) > half:
        frame[half:].iloc[:, ::-1].to_parquet(path / "second.parquet")


def spelling(change, write=None):
    return lambda frame, path: (write or text_file())(change(frame, path), path)


def kind(kinds, spell, write=None):
    return spelling(
        lambda frame, path: respelled(frame, of_kind(frame, path, *kinds.split()), lambda text: text and spell(text)),
        write,
    )


def words(**spelt):
    return spelling(
        lambda frame, path: respelled(frame, of_kind(frame, path, "code"), lambda text: spelt.get(text, text))
    )


def dates(pattern):
    return kind("date", lambda text: date.fromisoformat(text).strftime(pattern))


def missing(word):
    return spelling(
        lambda frame, path: respelled(frame, of_kind(frame, path, "float", "int"), lambda text: text or word)
    )


FILE_FORMS = {
    "tsv": text_file(".tsv", "\t"),
    "xlsx": workbook,
    "parquet": lambda frame, path: typed(frame, path).to_parquet(path.with_suffix(".parquet")),
    "stata": lambda frame, path: pyreadstat.write_dta(typed(frame, path), path.with_suffix(".dta")),
    "spss": lambda frame, path: pyreadstat.write_sav(typed(frame, path), path.with_suffix(".sav")),
    "folder": folder_of_files,
}
TEXT_FORMS = {
    "utf-8 with a mark": text_file(encoding="utf-8-sig"),
    "utf-16": text_file(encoding="utf-16", delimiter="\t", end="\r\n"),
    "utf-16 without a mark": text_file(encoding="utf-16-be"),
    "windows-1252": text_file(encoding="cp1252", before="Résultats\n"),
    "semicolons": text_file(delimiter=";"),
    "bars": text_file(delimiter="|"),
    "decimal commas": kind(
        "float", lambda text: (text if "." in text else f"{text}.0").replace(".", ","), text_file(delimiter=";")
    ),
    "crlf": text_file(end="\r\n"),
    "cr": text_file(end="\r"),
    "everything quoted": text_file(quoting=csv.QUOTE_ALL),
    "sep line": text_file(delimiter=";", before="sep=;\n"),
    "title rows": text_file(before="Annual return, by year\n\nExported in June,,\n"),
    "blank and separator rows": text_file(gaps=True),
    "trailing columns": text_file(trailing=3),
    "spaced headers": spelling(lambda frame, path: frame.rename(columns=lambda name: name.replace("_", " ").title())),
    "upper case": spelling(
        lambda frame, path: respelled(
            frame,
            set(frame)
            & {"subject", "term", "qualification", "type"} - {"subject" if path.name == "qualifications" else ""},
            str.upper,
        ).rename(columns=str.upper)
    ),
    "subject names": words(math="Mathematics", maths="Mathematics", ela="Reading", fall="Autumn"),
    "short subject names": words(math="Maths", ela="ELA", maths="Math"),
    "padded grades": kind("grade", lambda text: "K" if text == "0" else text.zfill(2)),
    "ordinal grades": kind("grade", lambda text: "K" if text == "0" else f"{text}th"),
    "yes and n": kind("flag", {"1": "Yes", "0": "n "}.get),
    "true and false": kind("flag", {"1": "TRUE", "0": "false"}.get),
    "years with a slash": kind("year", lambda text: f"{int(text) - 1}/{text[2:]}"),
    "years run together": kind("year", lambda text: f"{int(text) - 1}{text[2:]}"),
    "years in full": kind("year", lambda text: f"{int(text) - 1}_{text}"),
    "day-first dates": dates("%d/%m/%Y"),
    "month names": dates("%d-%b-%y"),
    "long month names": dates("%B %d, %Y"),
    "workbook dates": kind("date", lambda text: str((pd.Timestamp(text) - pd.Timestamp("1899-12-30")).days)),
    **{f"missing as {word}": missing(word) for word in ("NA", ".", "NULL", "-")},
    "a bare star": spelling(lambda frame, path: respelled(frame, ["grade"], lambda text: text.replace("A*", "*"))),
    "ids as floats": kind("id", lambda text: f"{text}.0" if text.isdecimal() else text),
}
FORMS = FILE_FORMS | TEXT_FORMS


def save_as(form, tables, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        FORMS[form](frame, folder / name)
    return folder
