"""Small data folders, and what the reader makes of them."""

import tomllib
import warnings

import pytest

from valueadded import DataRefused, load_settings, read_tables

SCORES = "student_id,year,grade,subject,scale_score\n001,2007,4,math,610\n001,2008,5,math,650\n002,2008,5,math,655\n"
ROSTERS = "student_id,year,grade,subject,school_id,teacher_id\n001,2008,5,math,s,t\n002,2008,5,math,s,u\n"
PUPILS = "pupil_id,year,school_id,date_of_birth\np,2004,s,1988-03-01\n"
AWARDS = "pupil_id,year,qualification,grade\np,2004,gcse,A\n"


def write(folder, files):
    """Files from indented text."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("".join(f"{line.strip()}\n" for line in text.strip().splitlines()), encoding="utf-8")
    return folder


def read(folder, configuration=""):
    """The tables, and all the notices as one text."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        tables = read_tables(folder, load_settings(tomllib.loads(configuration)))
    return tables, "\n".join(str(notice.message) for notice in notices)


def refused(folder, configuration=""):
    with pytest.raises(DataRefused) as refusal:
        read(folder, configuration)
    return str(refusal.value)


def listed(frame, columns):
    """Some columns as sorted tuples, with None for a blank."""
    frame = frame[columns.split()]
    return sorted(frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None), key=str)
