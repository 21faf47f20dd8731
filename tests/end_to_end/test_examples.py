import re

import duckdb
import pytest

from tests.support.commands import CHECKOUT, configure, valueadded
from tests.support.examples import assert_as_expected, published, unpack
from valueadded import compute


def test_run_publishes_the_expected_teacher_tables(tmp_path):
    name, out = "rough-district", tmp_path / "out"
    configure(unpack(name, tmp_path / "data"), 'methods = ["teacher"]')
    valueadded("run", "--data", tmp_path / "data", "--out", out)
    assert_as_expected(name, lambda table: published(out, table))
    with duckdb.connect(out / "valueadded.duckdb", read_only=True) as database:
        assert_as_expected(name, lambda table: database.table(table).df())
    valueadded("verify", "--out", out, "--data", tmp_path / "data")


def test_run_publishes_the_expected_school_tables(shared_england):
    assert_as_expected("england", lambda table: published(shared_england.out, table))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_other_us_methods_take_the_rough_district_too(tmp_path):
    found = compute(unpack("rough-district", tmp_path), years=[2008])
    assert all(len(found[name]) for name in ("teacher_growth", "teacher_calibrated"))


def test_the_manuals_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(
        r"```python\n(.*?)```", (CHECKOUT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL
    ):
        exec(block, names)
    assert len(names["teachers"]) and names["schools"]["score"].tolist() == [99.0, 101.0]
    assert names["z"].tolist() == [-1, 0, 1]
