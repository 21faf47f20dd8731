import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal

from valueadded.core.ids import beside, is_among, looked_up

ID = st.sampled_from(["1", "01", "a", "A", "é", "", None])
KINDS = st.sampled_from(["str", "category"])


def texts(values, kind="str"):
    return pd.Series(values, index=range(len(values), 0, -1), dtype="str").astype(kind)


@given(st.lists(ID), st.lists(ID), KINDS, KINDS)
def test_is_among_answers_as_a_set_does(ids, known, kind, known_kind):
    found = is_among(texts(ids, kind), texts(known, known_kind))
    assert found.tolist() == [each in set(known) for each in ids] and found.index.equals(texts(ids).index)


@given(st.lists(ID), st.dictionaries(ID.filter(bool), st.floats(0, 1)), KINDS)
def test_looked_up_answers_as_a_dictionary_does(ids, values, kind):
    expected = pd.Series([values.get(each) for each in ids], texts(ids).index, dtype=float)
    assert_series_equal(looked_up(texts(ids, kind), pd.Series(values, dtype=float)), expected)


@given(st.lists(ID, min_size=1), st.lists(ID, unique=True))
def test_beside_is_a_left_join(ids, known):
    rows = pd.DataFrame({"id": pd.Series(ids, dtype="str"), "year": 2008})
    numbers = pd.Series(range(len(known)), dtype="int64")
    table = pd.DataFrame({"id": pd.Series(known, dtype="str"), "year": 2008, "n": numbers})
    table = table.assign(flag=numbers > 1, grade=numbers.astype("Int64"), name=numbers.astype("str"))
    assert_frame_equal(beside(rows, "id", table), rows.merge(table, how="left"))
