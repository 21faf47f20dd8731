"""Make each published figure wrong by itself, and see what notices."""

import pytest

from checks.catalog import method_checks
from tests.support import snapshot, whole_tables
from valueadded.catalog import CATALOG

CHECKS = [check for check in (*method_checks(), *whole_tables.CHECKS) if check.blocking]
# No check and no second calculation notices when one of these is wrong. The snapshot shows only that it has moved.
ONLY_PINNED = (snapshot.FOLDER / "only_pinned.txt").read_text(encoding="utf-8").split()


def fails(check, load):
    try:
        return len(check.apply(load, snapshot.YEAR, snapshot.computed().settings).rows) > 0
    except KeyError:  # A check that loses its way has not judged the figure.
        return False


@pytest.mark.parametrize(
    ("step", "name"),
    [(step, name) for step in CATALOG.steps for name in step.outputs if name in snapshot.TABLES],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_published_figure_is_caught_when_it_alone_is_wrong(step, name):
    """The snapshot catches every one. So does a blocking check or a second calculation, but for those listed."""
    year = snapshot.computed()
    rows, checks = year.rows(name), [check for check in CHECKS if name in check.reads and check.asset in step.outputs]

    def with_halved(column):
        def load(wanted, years, columns=None):
            found = year.rows(wanted, years, columns)
            is_changed = wanted == name and column in found
            return found.assign(**{column: snapshot.halved(found[column])}) if is_changed else found

        return load

    assert snapshot.is_as_pinned(name, rows) and not any(fails(check, year.rows) for check in checks)
    unchecked = []
    for column in snapshot.figures_of(name):
        assert not snapshot.is_as_pinned(name, with_halved(column)(name, [snapshot.YEAR]), [column]), column
        if not any(fails(check, with_halved(column)) for check in checks):
            unchecked.append(f"{name}.{column}")
    assert unchecked == [each for each in ONLY_PINNED if each.startswith(f"{name}.")]
