"""Small folders that are easily misread, each with its right reading. They are in tests/examples/reading.tar.xz."""

import tarfile
from dataclasses import replace

import pytest

from tests.support.examples import FOLDER
from tests.support.reading import listed
from valueadded import DataRefused, compute, load_settings, read_tables
from valueadded.core.catalog import Catalog
from valueadded.reading.reader import read_folder
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.method import METHOD as DISTRICT


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    with tarfile.open(FOLDER / "reading.tar.xz") as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("cases"), filter="data")
    return folder


def read(folder):
    """Most have too few years for any result, so only the records are asked for."""
    catalog = Catalog([replace(DISTRICT, results=RECORDS)])
    return read_folder(folder, catalog, load_settings(folder / "valueadded.toml"))


@pytest.mark.parametrize(
    ("case", "table", "column", "values"),
    [
        ("query-star-wrong-column", "scores", "scale_score", [512, 470]),
        ("query-order-by", "scores", "scale_score", [530, 470]),
        ("partial-value-labels", "scores", "grade", [3, 4, 5]),
        ("fixed-width-bytes", "scores", "scale_score", [512, 470, 490, 505, 455, 490]),
        ("merged-cells", "rosters", "teacher_id", ["T1"] * 4),
    ],
)
def test_the_values_are_those_that_the_file_shows(cases, case, table, column, values):
    rows = listed(read(cases / case).tables[table].rows, f"student_id {column}")
    assert [value for _, value in rows] == values


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("query-missing-column", "t_2024.csv: it has no column valid"),
        ("query-missing-column-map", "map-2025-South/AssessmentResults.csv: it has no column GrowthMeasureYN"),
        ("query-value-labels", "compares valid with '0', but sees that value as 'No'"),
        ("second-header", "it has a second header, in row 4"),
    ],
)
def test_what_cannot_be_known_is_refused(cases, case, said):
    with pytest.raises(DataRefused, match=said):
        read(cases / case)


def test_a_file_beside_a_tables_own_is_named_whether_or_not_the_data_can_be_used(cases):
    assert "not read: scores_2024.csv" in " ".join(read(cases / "sibling-file").notices)
    with pytest.raises(DataRefused, match=r"not read: scores_2024\.csv"):
        read_tables(cases / "sibling-file")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_functions_obey_the_folders_configuration(cases):
    folder = cases / "api-ignores-folder-config"
    assert len(read_tables(folder)["scores"]) == len(compute(folder)["spring_scores"]) == 658
    assert len(read_tables(folder, load_settings())["scores"]) == 672
