"""The fast paths for large columns, against plain Python."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from valueadded import frames, text_numbers

texts = st.sampled_from(["01", "aZ9é", "0\0"]).flatmap(
    lambda letters: st.lists(st.text(letters, max_size=9) | st.sampled_from(["7", "007"]), max_size=12)
)


@pytest.fixture(scope="module", autouse=True)
def fast_paths_at_any_size():
    with pytest.MonkeyPatch.context() as patch:
        for module in (frames, text_numbers):
            patch.setattr(module, "FEWEST_WORTHWHILE", 1)
        patch.setattr(text_numbers, "BLOCK_ROWS", 3)
        yield


def column(values):
    """A slice, so that its buffers do not start at its first text."""
    return pd.Series(["skipped", *values], dtype="str")[1:]


@settings(max_examples=300)
@given(texts, texts, st.booleans())
def test_positions(wanted, among, blank):
    expected = [among.index(text) if text in among else -1 for text in wanted]
    assert frames.positions(column(wanted + [None] * blank), column(among)).tolist() == expected + [-1] * blank


@settings(max_examples=200)
@given(texts, st.booleans())
def test_repeated_and_rising_keys(ids, in_order):
    keys = [(text, at % 2) for at, text in enumerate(ids)]
    keys = sorted(keys) if in_order else keys
    rows = pd.DataFrame(keys, columns=["student_id", "year"]).astype({"student_id": "str", "year": int})
    assert frames.sharing_a_key(rows, list(rows)).tolist() == [at for at, key in enumerate(keys) if keys.count(key) > 1]
    assert frames.keys_rise(rows, list(rows)) == (keys == sorted(set(keys)))
