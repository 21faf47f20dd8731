import duckdb
import pytest

from tests.support.commands import start, valueadded
from tests.support.examples import assert_as_expected, published, unpack
from valueadded import compute, read_tables


@pytest.mark.parametrize("name", ["district", "rough-district"])
def test_run_publishes_the_expected_teacher_tables(name, tmp_path):
    out = tmp_path / "out"
    process = start("run", "--data", unpack(name, tmp_path / "data"), "--out", out)
    _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert_as_expected(name, lambda table: published(out, table))
    with duckdb.connect(out / "valueadded.duckdb", read_only=True) as database:
        assert_as_expected(name, lambda table: database.table(table).df())
    valueadded("verify", "--out", out, "--data", tmp_path / "data")


def test_run_publishes_the_expected_school_tables(shared_england):
    assert_as_expected("england", lambda table: published(shared_england.out, table))


@pytest.mark.filterwarnings("ignore:.*repeated row")
@pytest.mark.parametrize("name", ["rough-district", "england"])
def test_python_gives_the_expected_tables_from_frames(name, tmp_path):
    assert_as_expected(name, compute(read_tables(unpack(name, tmp_path))).get)
