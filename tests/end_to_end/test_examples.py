import duckdb

from tests.support.commands import valueadded
from tests.support.examples import assert_as_expected, published, unpack


def test_run_publishes_the_expected_teacher_tables(tmp_path):
    name, out = "rough-district", tmp_path / "out"
    (unpack(name, tmp_path / "data") / "valueadded.toml").write_text('methods = ["teacher"]')
    valueadded("run", "--data", tmp_path / "data", "--out", out)
    assert_as_expected(name, lambda table: published(out, table))
    with duckdb.connect(out / "valueadded.duckdb", read_only=True) as database:
        assert_as_expected(name, lambda table: database.table(table).df())
    valueadded("verify", "--out", out, "--data", tmp_path / "data")


def test_run_publishes_the_expected_school_tables(shared_england):
    assert_as_expected("england", lambda table: published(shared_england.out, table))
