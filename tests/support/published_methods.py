"""The two published methods alone, for tests that need no other."""

from functools import cache

from tests.support.checking import Checked
from tests.support.districts import small_district
from valueadded.catalog import CATALOG


class Results(Checked):
    """Tables by name, in some years or in all. Only the steps that a table needs are run."""

    def __init__(self, tables, settings=None, years=None):
        super().__init__(tables, {"methods": ["teacher", "school"]} | (settings or {}))
        self.wanted = years or sorted({year for found in self.years.values() for year in found})

    def __getitem__(self, name):
        if name == "exclusions":
            rows = self.memory.loader.exclusions(self.wanted[-1], self.years, self.settings)
            return rows[rows["method"].isin(["teacher", "school"])]
        return self.load(name, self.wanted)

    def blocked(self, method):
        """What each of a method's blocking checks says, where it fails."""
        steps = CATALOG.methods[method].steps
        return [found for step in steps for year in self.memory.years(step) if (found := self.failures(step, year))]


@cache
def small():
    return Results(small_district())
