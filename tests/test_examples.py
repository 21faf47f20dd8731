import pytest

from tests.support.examples import assert_as_expected, published, unpack
from valueadded import compute, read_tables


def test_run_publishes_the_expected_school_tables(shared_england):
    assert_as_expected("england", lambda table: published(shared_england.out, table))


@pytest.mark.filterwarnings("ignore:.*repeated row")
@pytest.mark.parametrize("name", ["district", "rough-district", "england"])
def test_python_gives_the_expected_tables_from_frames(name, tmp_path):
    assert_as_expected(name, compute(read_tables(unpack(name, tmp_path))).get)
