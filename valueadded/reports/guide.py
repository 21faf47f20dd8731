"""The few published tables that most people need, and how to load them without counting anything twice."""

from collections.abc import Mapping

from valueadded.core import __version__
from valueadded.core.catalog import Catalog
from valueadded.core.publication import SCHOOL_DIRECTORY, TEACHER_RATINGS
from valueadded.core.settings import Settings
from valueadded.reports.rendering import render
from valueadded.reports.shown import headline_first

FOR_EVERY_METHOD = {
    TEACHER_RATINGS.name: "Each row is one teacher, and none is a total.",
    SCHOOL_DIRECTORY.name: "Each row is one school. Relate the other tables to it by school_id.",
}
LOADING = (
    "In Power BI or Excel, choose Get data, then Text/CSV, then Transform data. Delete the automatic step Changed "
    "Type, and set each id to Text, or it will lose its leading zeros.",
    "Some tables hold totals beside their parts, and this year alone (window = 1) beside up to three years (window = "
    "3). Filter each as its line says, and give every report a filter on year.",
    "Never add up or average results. A school's result is not the mean of its teachers', so take it from its own "
    "table.",
)


def main_tables(catalog: Catalog, settings: Settings, sizes: Mapping[str, int]) -> dict[str, str]:
    """The main tables that have rows, each with the rows to keep. `sizes` has the number of rows in each table."""
    found, has_district_headline = dict(FOR_EVERY_METHOD), False
    for method in headline_first(catalog.switched_on(settings), settings):
        is_rival = bool(method.results) and catalog.is_of_a_district(method)
        if any(map(sizes.get, method.main_tables)) and not (is_rival and has_district_headline):
            found |= method.main_tables
            has_district_headline |= is_rival
    return {name: rows for name, rows in found.items() if sizes.get(name)}


def index_of_tables(catalog: Catalog, settings: Settings, year: int, sizes: Mapping[str, int]) -> bytes:
    """The page in a year's folder that says which of its tables to use."""
    main = main_tables(catalog, settings, sizes)
    return render(
        "tables.html",
        year=year,
        main=[(catalog.tables[name], rows) for name, rows in main.items()],
        others=[table for name, table in catalog.published.items() if sizes.get(name) and name not in main],
        sizes=sizes,
        loading=LOADING,
        version=__version__,
    )
