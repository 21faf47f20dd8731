"""No published figure moves unless someone renews the snapshot, with `make snapshots`."""

import pytest

from tests.support import snapshot


@pytest.mark.parametrize("name", snapshot.TABLES)
def test_every_published_figure_is_as_pinned(name):
    rows = snapshot.computed().rows(name)
    if snapshot.RENEWING:
        snapshot.renew(name, rows)
    snapshot.assert_as_pinned(name, rows)


@pytest.mark.parametrize("name", snapshot.TABLES)
def test_the_snapshot_has_a_value_of_every_figure(name):
    """A figure that is always blank or 0 could be miscalculated and still pass."""
    values = snapshot.expected(name)[snapshot.figures_of(name)]
    assert len(values) and [column for column in values if values[column].isin(["", "0"]).all()] == []


def test_the_snapshot_holds_no_table_that_is_not_published():
    assert set((snapshot.FOLDER / "expected").iterdir()) == set(map(snapshot.path_of, snapshot.TABLES))


def test_one_figure_that_moves_in_its_fifth_decimal_is_noticed():
    rows = snapshot.computed().rows("teacher_growth").copy()
    rows.loc[rows.index[-1], "se"] += 1e-5
    assert not snapshot.is_as_pinned("teacher_growth", rows)


@pytest.mark.parametrize("column", ["n_students", "verdict"])
def test_one_count_or_word_that_changes_is_noticed_and_its_column_named(column):
    rows = snapshot.computed().rows("teacher_growth").copy()
    rows.loc[rows.index[-1], column] = next(each for each in rows[column].dropna() if each != rows[column].iloc[-1])
    with pytest.raises(AssertionError, match=f"teacher_growth.{column}"):
        snapshot.assert_as_pinned("teacher_growth", rows)
