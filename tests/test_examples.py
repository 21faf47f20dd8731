import pytest

from tests.support.examples import assert_as_expected, unpack
from valueadded import compute, load_settings, read_tables


@pytest.mark.filterwarnings("ignore:.*repeated row")
@pytest.mark.parametrize(
    ("name", "method"), [("district", "teacher"), ("rough-district", "teacher"), ("england", "school")]
)
def test_python_gives_the_expected_tables_from_frames(name, method, tmp_path):
    assert_as_expected(name, compute(read_tables(unpack(name, tmp_path)), load_settings({"methods": [method]})).get)
