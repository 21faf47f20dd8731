"""After a correction only the changed file is parsed, and nothing shows that the rest were not."""

import tomllib

import pandas as pd
import pytest

from tests.support.commands import contents, edit
from tests.support.reading import AWARDS, PUPILS, ROSTERS, SCORES, write
from valueadded import DataRefused, load_settings
from valueadded.catalog import CATALOG
from valueadded.reading.files import OpenFile
from valueadded.reading.reader import read_folder
from valueadded.store.folder import OutputFolder
from valueadded.store.inputs import read_inputs
from valueadded.store.parsed_files import ParsedFiles

SETTINGS = {"tables": tomllib.loads("teachers.sql = 'SELECT staff AS teacher_id, year, experience FROM staff'")}
FILES = {
    "scores/a.csv": SCORES,
    "scores/b.csv": "student_id,year,grade,subject,scale_score,test\n003,2008,5th,Reading,1.50,T",
    "rosters.csv": ROSTERS,
    "students.csv": "student_id,year,ell\n001,2007,yes\n002,2007,",
    "staff.csv": "staff,year,experience\nt,2008,3",
    "pupils.csv": PUPILS,
    "qualifications.csv": AWARDS,
}


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files as they are parsed."""
    names, tables = [], OpenFile.tables
    monkeypatch.setattr(OpenFile, "tables", lambda file, *asked: names.append(file.name) or tables(file, *asked))
    return names


def stored(data, out, settings=SETTINGS):
    inputs = read_inputs(CATALOG, data, OutputFolder(out), load_settings(settings))
    return inputs.version, inputs.notices, contents(inputs.folder, "*.parquet")


def test_only_what_has_changed_is_parsed_and_the_bytes_are_a_cold_reads(tmp_path, parsed):
    data, out = write(tmp_path / "data", FILES), tmp_path / "out"
    stored(data, out)
    kept = len(contents(out, "**/parsed/*"))
    edit(data / "scores" / "b.csv", "1.50", "2.50")
    parsed.clear()
    warm = stored(data, out)
    assert parsed == ["scores/b.csv"] and len(contents(out, "**/parsed/*")) == kept
    assert warm == stored(data, tmp_path / "cold") and any("counts as no" in notice for notice in warm[1])

    parsed.clear()
    stored(data, out, {"tables": SETTINGS["tables"] | {"rosters": {"constants": {"class_id": "c"}}}})
    assert parsed == ["rosters.csv"]


@pytest.mark.parametrize("damaged", [None, "*.arrow", "*.json"])
def test_recalled_tables_are_the_same_even_if_what_was_kept_is_damaged(tmp_path, damaged):
    data, memory, settings = write(tmp_path / "data", FILES), ParsedFiles(tmp_path / "kept"), load_settings(SETTINGS)
    cold = read_folder(data, CATALOG, settings, memory)
    for path in memory.folder.glob(damaged) if damaged else ():
        path.write_bytes(path.read_bytes().replace(b"s", b"t"))
    warm = read_folder(data, CATALOG, settings, memory)
    assert (warm.files, warm.notices) == (cold.files, cold.notices)
    for name, located in cold.tables.items():
        pd.testing.assert_frame_equal(warm.tables[name].rows, located.rows, check_exact=True)


def test_a_refusal_quotes_an_unchanged_file_as_it_was_written(tmp_path):
    data = write(tmp_path / "data", FILES)
    stored(data, tmp_path / "out")
    write(data, {"scores/c.csv": FILES["scores/b.csv"].replace("1.50", "7")})
    with pytest.raises(DataRefused, match=r"row 2: '1\.50'"):
        stored(data, tmp_path / "out")
