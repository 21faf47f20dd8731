"""One index of every year in an output folder. It is no part of any publication, and can be made again."""

import hashlib
from typing import Any

from valueadded.core import __version__
from valueadded.core.catalog import Catalog
from valueadded.core.publication import warnings_in
from valueadded.reports.rendering import render
from valueadded.store.atomic import replace_file
from valueadded.store.files import as_json, checksum_if_there
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import require_index_is_ours
from valueadded.store.publish import readable_years
from valueadded.store.published import PublishedFolder


def write_index(out: OutputFolder, catalog: Catalog) -> None:
    """The caller holds the folder's lock."""
    ledger, path = out.read_ledger(), out.index
    years = [_year(each, catalog) for each in reversed(readable_years(out, ledger))]
    page = render("years.html", years=years, withdrawn=ledger["withdrawn"], version=__version__)
    if not path.is_file() or path.read_bytes() != page:
        require_index_is_ours(out)
        replace_file(out.checksum_of(path), as_json([checksum_if_there(path), hashlib.sha256(page).hexdigest()]))
        replace_file(path, page, scratch=out.work)


def _year(published: PublishedFolder, catalog: Catalog) -> dict[str, Any]:
    manifest = published.manifest
    filled = {each["asset"] for each in manifest["assets"] if each["year"] == published.year and each["rows"]}
    filled &= catalog.published.keys()
    methods = [
        (method.title, path if (path := f"reports/methods/{method.name}.html") in manifest["outputs"] else None)
        for method in catalog.methods.values()
        if method.results and any(filled.intersection(step.outputs) for step in method.steps)
    ]
    return {
        "year": published.year,
        "published_on": manifest["published_at"][:10],
        "methods": methods,
        "warnings": len(warnings_in(manifest)),
    }
