"""One index of every year in an output folder. It is no part of any publication, and can be made again."""

from typing import Any

from valueadded.core import __version__
from valueadded.core.catalog import Catalog
from valueadded.core.publication import TEACHER_RATINGS, warnings_in
from valueadded.reports.rendering import render
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import Contents
from valueadded.store.publish import readable_years
from valueadded.store.published import PublishedFolder
from valueadded.store.writing import require_writable, write_files

INDEX = Contents("the index of years")


def write_index(out: OutputFolder, catalog: Catalog) -> None:
    """Bring the index up to date. With no year to list, only see that it could be. The caller holds the lock."""
    ledger = out.read_ledger()
    if not ledger["years"] and not ledger["withdrawn"]:
        require_writable([out.index], INDEX)
        return
    years = [_year(each, catalog) for each in reversed(readable_years(out, ledger))]
    page = render("years.html", years=years, withdrawn=ledger["withdrawn"], version=__version__)
    write_files([(out.index, page)], INDEX)


def _year(published: PublishedFolder, catalog: Catalog) -> dict[str, Any]:
    manifest = published.manifest
    filled = {each["asset"] for each in manifest["assets"] if each["year"] == published.year and each["rows"]}
    filled &= catalog.published.keys()
    methods = [
        (method.title, path if (path := f"reports/methods/{method.name}.html") in manifest["outputs"] else None)
        for method in catalog.methods.values()
        if (method.results or method.is_companion) and any(filled.intersection(step.outputs) for step in method.steps)
    ]
    return {
        "year": published.year,
        "published_on": manifest["published_at"][:10],
        "methods": methods,
        "has_tables": "index.html" in manifest["outputs"],
        "has_ratings": TEACHER_RATINGS.name in filled,
        "warnings": len(warnings_in(manifest)),
    }
