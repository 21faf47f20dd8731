"""Break each step's arithmetic in turn, and see the gate stop publication."""

from dataclasses import replace
from functools import wraps

import pandas as pd
import pytest

from checks.catalog import method_checks
from checks.expectations import judge_declared
from tests.support.commands import contents
from valueadded import ValueAddedError, load_settings
from valueadded.catalog import CATALOG
from valueadded.core.settings.loading import config_for
from valueadded.core.simulation import Simulation
from valueadded.records.us.simulate import simulate_reference_scores
from valueadded.store.compute import compute
from valueadded.store.folder import OutputFolder
from valueadded.store.gate import Gate
from valueadded.store.inputs import read_inputs
from valueadded.store.project import Project
from valueadded.store.simulated import simulate_all, write_simulation
from valueadded.store.staging import stage

YEAR = 2024
BLOCKING = [check for check in method_checks() if check.blocking]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Every method's steps, stored and checked."""
    data, out = tmp_path_factory.mktemp("data"), OutputFolder(tmp_path_factory.mktemp("out"))
    write_simulation(simulate_all(CATALOG, Simulation(540, 900, (4, 5), (2022, YEAR))), data)
    simulate_reference_scores(pd.read_csv(data / "scores.csv")).to_csv(data / "reference_scores.csv", index=False)
    settings = load_settings(config_for(data, None))
    gate = Gate(Project(CATALOG, out, read_inputs(CATALOG, data, out, settings), settings), BLOCKING)
    for task, year in gate.before(gate.project.tasks["publication"], YEAR):
        if task in CATALOG.method_of or task.name in ("exclusions", "teacher_ratings", "school_directory"):
            make_and_check(gate, task, year)
    gate.require_passed(gate.project.tasks["check_results"], YEAR)
    return gate.project


def make_and_check(gate, task, year):
    compute(gate, task, year, "test")
    for check in gate.checks(task, year):
        gate.run_check(check, year)


def miscalculated(step):
    """Every figure comes out a fifth too large. A step that gives none loses its last rows."""
    table = step.output_tables[0]
    declared = [each for each in table.columns if each.kind == "float" or each.name == "percentile"]
    # The check on these compares two estimates, each with its own error, so it sees only a gross fault.
    factor = 3 if step.name == "growth_variances" else 1.2

    def wrong(rows):
        figures = [each for each in declared if each.name in rows and rows[each.name].astype(float).fillna(0).any()]
        scaled = {each.name: (factor * rows[each.name]).round(12 if each.kind == "float" else 0) for each in figures}
        return rows.assign(**scaled) if figures else rows[: len(rows) * 4 // 5]

    @wraps(step.function)
    def broken(**arguments):
        tables = step.function(**arguments)
        return (wrong(tables[0]), *tables[1:]) if isinstance(tables, tuple) else wrong(tables)

    return broken


# The lists of differences from the Department's scores are empty here. Their own methods' tests break them.
@pytest.mark.parametrize(
    "step", [each for each in CATALOG.steps if not each.name.endswith("_differences")], ids=lambda step: step.name
)
def test_wrong_arithmetic_stops_publication(step, sound):
    def afresh():
        return Gate(Project(CATALOG, sound.out, sound.inputs, sound.settings), BLOCKING)

    gate, stored = afresh(), contents(sound.out.work / str(YEAR))
    assert len(gate.project.load(step.name, [YEAR])), "The simulated data give this step nothing to do."
    try:
        wrong = replace(step, function=miscalculated(step)).run(gate.project.load, YEAR, sound.settings)
        gate.project.save(step, YEAR, wrong, "test")
        make_and_check(gate := afresh(), step, YEAR)
        with pytest.raises(ValueAddedError, match=rf"not published: the check ({'|'.join(step.outputs)})\.\w+ failed"):
            stage(gate, YEAR, "test", {})
    finally:
        for name, content in stored.items():
            if name.startswith(step.outputs):
                (sound.out.work / str(YEAR) / name).write_bytes(content)
    assert not (sound.out.staging / str(YEAR)).exists()


@pytest.mark.parametrize(
    "name", sorted(CATALOG.tables.keys() - CATALOG.published.keys() - CATALOG.input_assets.keys() - {"reports"})
)
def test_a_table_that_no_run_shows_to_great_expectations_meets_its_declaration(sound, name):
    table = CATALOG.tables[name]
    found = judge_declared(table, sound.load(name, [YEAR], table.names), sound.settings.checks.whole_table_rows)
    assert found.rows.empty, found.problem


def test_checks_that_never_ran_do_not_count(sound):
    never_ran = replace(BLOCKING[-1], name="new")
    with pytest.raises(ValueAddedError, match=f"{sound.maker[never_ran.asset].name} for .* has not been checked"):
        Gate(sound, [*BLOCKING, never_ran]).require_passed(sound.tasks["check_results"], YEAR)
