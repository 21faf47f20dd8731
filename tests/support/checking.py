"""Running steps and their checks in memory, with or without a fault put in."""

from checks.catalog import method_checks
from tests.support import whole_tables
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.core.in_memory import InMemory
from valueadded.core.publication import EXCLUSIONS
from valueadded.core.typed_frames import over_years
from valueadded.reading.reader import read_frames
from valueadded.reports.ratings import GATHERED


class Checked:
    """Some input tables by name. Every step's table is made when it is first asked for."""

    def __init__(self, tables, settings=None):
        self.settings = load_settings(settings)
        dataset = read_frames(tables, CATALOG, self.settings)
        self.memory = InMemory(CATALOG, self.settings, dataset.years, dataset.load)
        self.years = dataset.years

    def load(self, name, years, columns=None):
        """Any table but the checks' results and the pages."""
        if name != EXCLUSIONS.name and name not in GATHERED:
            return self.memory.load(name, years, columns)
        return over_years(CATALOG.tables[name], (self._gathered(name, year) for year in years), columns)

    def _gathered(self, name, year):
        if (name, year) not in self.memory.tables:
            self.memory.tables[name, year] = (
                GATHERED[name](CATALOG, self.load, year, self.settings)
                if name in GATHERED
                else self.memory.loader.exclusions(year, self.years, self.settings)
            )
        return self.memory.tables[name, year]

    def left_out(self, method, year):
        return self.memory.loader.exclusions(year, self.years, self.settings).query("method == @method")

    def result(self, check, year, **changes):
        """A check's result. Each change is a function of the rows, under its table's name."""

        def load(name, years, columns=None):
            rows = self.load(name, years)
            rows = changes[name](rows.copy()) if name in changes else rows
            return rows if columns is None else rows[CATALOG.tables[name].held(columns)]

        return check.result(check.apply(load, year, self.settings))

    def failures(self, step, year, **changes):
        """The details of the blocking checks that fail on a step's tables, by the checks' names."""
        checks = [
            check
            for check in (*method_checks(), *whole_tables.CHECKS)
            if check.blocking and check.asset in step.outputs
        ]
        assert checks, f"{step.name} has no blocking check"
        results = (self.result(check, year, **changes) for check in checks)
        return {result["check"]: result["detail"] for result in results if not result["passed"]}


def steps_of(method):
    return CATALOG.methods[method].steps
