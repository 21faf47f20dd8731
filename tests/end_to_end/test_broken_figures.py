"""The snapshot's year, with each published figure made wrong by itself, and with ids given as text."""

from functools import cache

import pandas as pd
import pytest

from checks.catalog import method_checks
from tests.support import snapshot, whole_tables
from valueadded.catalog import CATALOG

CHECKS = [check for check in (*method_checks(), *whole_tables.CHECKS) if check.blocking]
MADE_BY = {name: step for step in CATALOG.steps for name in step.outputs}
# No check and no second calculation notices when one of these is wrong. The snapshot shows only that it has moved.
ONLY_PINNED = (snapshot.FOLDER / "only_pinned.txt").read_text(encoding="utf-8").split()


@cache
def _loaded(name, years, columns):
    return snapshot.computed().checked.memory.loader.numbered(name, years, columns)


def sound(name, years, columns=None):
    """A table as the checks of a run are given it."""
    return _loaded(name, tuple(years), columns and tuple(columns)).copy(deep=False)


def fails(check, load):
    try:
        return len(check.apply(load, snapshot.YEAR, snapshot.computed().settings).rows) > 0
    except KeyError:  # A check that loses its way has not judged the figure.
        return False


@pytest.mark.parametrize("name", [name for name in snapshot.TABLES if name in MADE_BY])
def test_each_published_figure_is_caught_when_it_alone_is_wrong(name):
    """The snapshot catches every one. So does a blocking check or a second calculation, but for those listed."""
    rows = snapshot.computed().rows(name)
    checks = [check for check in CHECKS if name in check.reads and check.asset in MADE_BY[name].outputs]

    def with_halved(column):
        def load(wanted, years, columns=None):
            found = sound(wanted, years, columns)
            is_changed = wanted == name and column in found
            return found.assign(**{column: snapshot.halved(found[column])}) if is_changed else found

        return load

    assert snapshot.is_as_pinned(name, rows) and not any(fails(check, sound) for check in checks)
    unchecked = []
    for column in snapshot.figures_of(name):
        wrong = rows[list(CATALOG.tables[name].key)].assign(**{column: snapshot.halved(rows[column])})
        assert not snapshot.is_as_pinned(name, wrong), column
        if not any(fails(check, with_halved(column)) for check in checks):
            unchecked.append(f"{name}.{column}")
    listed = [each for each in ONLY_PINNED if each.startswith(f"{name}.")]
    assert unchecked == listed, f"No check catches: {' '.join(unchecked)}"


def test_every_step_gives_the_same_on_ids_as_text_as_on_their_numbers():
    run = snapshot.computed().checked
    for step in CATALOG.steps:
        for name, on_text in step.run(run.load, snapshot.YEAR, run.settings).items():
            pd.testing.assert_frame_equal(run.load(name, [snapshot.YEAR]), on_text, obj=name)
