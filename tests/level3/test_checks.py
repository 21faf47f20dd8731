"""Each step's blocking check passes on sound work, and fails when its arithmetic is broken."""

import pytest

from checks.catalog import method_checks
from tests.support.checking import Checked, steps_of
from valueadded.core.simulation import Simulation
from valueadded.methods.level3.simulate import simulate

MAKER = {table: step for step in steps_of("level3") for table in step.outputs}


def simulated(**columns):
    tables = simulate(Simulation(0, 200, (4, 8), (2023, 2024))).tables
    return tables | {"level3_entries": tables["level3_entries"].assign(**columns)}


@pytest.fixture(scope="module")
def checked():
    return Checked(simulated(dfe_expected=30))


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("entry_value_added", lambda rows: rows.assign(expected=rows["expected"] + 0.001)),
        ("entry_value_added", lambda rows: rows.assign(value_added=rows["value_added"] * 10)),
        ("entry_value_added", lambda rows: rows[~rows["counted_again"]]),
        ("level3_value_added", lambda rows: rows.assign(value_added=rows["value_added"] * 1.001)),
        ("level3_value_added", lambda rows: rows.assign(band="well above average")),
        ("level3_disadvantaged", lambda rows: rows.assign(se=rows["se"] * 1.02 / 1.08)),
        ("level3_groups", lambda rows: rows[1:]),
        ("level3_differences", lambda rows: rows[1:]),
    ],
)
def test_broken_arithmetic_fails_a_blocking_check(checked, table, change):
    assert checked.failures(MAKER[table], 2024, **{table: change})


def failed(tables):
    checked = Checked(tables)
    results = (checked.result(check, 2024) for check in method_checks() if check.asset in MAKER)
    return {result["check"] for result in results if not result["passed"]}


def test_clean_data_pass_every_check():
    assert not failed(simulated())


def test_odd_data_draw_warnings_only():
    tables = simulated(prior_attainment=None, pupil_id="P", disadvantaged=None, dfe_expected=30)
    assert failed(tables) == {
        "every_entry_has_expected_points",
        "entries_are_plausible",
        "entries_match_the_departments",
    }
