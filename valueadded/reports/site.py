"""A year's reports: a front page, and a page for each method, school and group."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from valueadded.core import __version__
from valueadded.core.catalog import Catalog
from valueadded.core.publication import ALARM, CHECK_RESULTS, EXCLUSIONS, NOTE, REPORTS
from valueadded.core.settings import Settings
from valueadded.core.step import Load
from valueadded.core.typed_frames import conform
from valueadded.reports.overview import overviews, school_lists
from valueadded.reports.rendering import group_link, records, render, school_link
from valueadded.reports.shown import Shown
from valueadded.reports.warnings import FailedCheck, failed_checks, notices_by_school
from valueadded.reports.workbook import WORKBOOK

LEFT_OUT = ["method", "kind", "left_out_of", "measure", "window", "reason"]
FOR_LEADERS = [("index.html", "Overview"), ("schools.html", "Schools")]

Accounts = Sequence[Mapping[str, Any]]  # What became of each input file's rows.


def write_site(
    catalog: Catalog, load: Load, year: int, settings: Settings, folder: Path, accounts: Accounts = ()
) -> pd.DataFrame:
    """Write the files, and return the `reports` table that lists them."""
    written = []
    make_folder = cache(partial(Path.mkdir, parents=True, exist_ok=True))
    for path, content in _files(catalog, load, year, settings, accounts):
        make_folder((file := folder / path).parent)
        file.write_bytes(content)
        written.append((path, hashlib.sha256(content).hexdigest()))
    return conform(REPORTS, pd.DataFrame(sorted(written), columns=["path", "sha256"]), year)


def _files(
    catalog: Catalog, load: Load, year: int, settings: Settings, accounts: Accounts
) -> Iterator[tuple[str, bytes]]:
    shown = Shown(catalog, load, year, settings)
    schools = shown.chapters({method: pages.schools() for method, pages in shown.pages.items()})
    checks = load(CHECK_RESULTS.name, [year])
    warnings = failed_checks(catalog, checks)
    left_out = load(EXCLUSIONS.name, [year], LEFT_OUT).groupby(LEFT_OUT, dropna=False).size().reset_index(name="n")
    titles = {method.name: method.title for method in catalog.methods.values()}

    banners = [banner for pages in shown.pages.values() if (banner := pages.banner())]

    every_link = [*FOR_LEADERS, *((f"methods/{method.name}.html", method.title) for method in shown.pages)]
    every_link += [("checks.html", "Checks and exclusions"), (WORKBOOK, "Excel workbook")]
    every_link += [("../index.html", "Tables"), ("../../index.html", "All years")]

    def page(
        path: str, template: str, links: Sequence[tuple[str, str]] = every_link, **context: Any
    ) -> tuple[str, bytes]:
        site = {"root": "../" * path.count("/"), "path": path, "links": links, "banners": banners}
        return path, render(template, site=site, year=year, names=shown.names, version=__version__, **context)

    notices = notices_by_school(catalog, checks)
    for school, chapters in schools.items():
        context = {"school_id": school, "chapters": chapters, "notices": notices.get(school), "alarm": ""}
        yield page(school_link(school), "school_page.html", FOR_LEADERS, **context)
    for group, chapters in shown.chapters(
        {method: pages.groups("../") for method, pages in shown.pages.items()}
    ).items():
        yield page(group_link(group), "group_page.html", FOR_LEADERS, group_id=group, chapters=chapters, alarm="")
    yield page("schools.html", "school_list.html", lists=list(school_lists(shown, schools)))
    for method, pages in shown.pages.items():
        yield page(
            f"methods/{method.name}.html",
            "method_page.html",
            method=method,
            facts=pages.facts(),
            body=pages.own_page(),
            warnings=[each for each in warnings if each.method is method and each.attention != NOTE],
            pupil="student" if catalog.is_of_a_district(method) else "pupil",
            tables=[(catalog.tables[name], rows) for name, rows in shown.tables[method].items()],
        )
    passed = records(checks[checks["passed"]])
    yield page(
        "checks.html",
        "checks.html",
        warnings=warnings,
        passed=passed,
        left_out=records(left_out),
        titles=titles,
        accounts=accounts,
    )
    grids = [grid | {"more": shown.pages[grid["method"]].front()} for grid in overviews(shown, schools)]
    yield page(
        "index.html",
        "front.html",
        openings=[pages.front() for pages in shown.companions],
        overviews=grids,
        # A lone school has no place in a grid, and its leader still needs the rest.
        without_grid=None
        if grids
        else next((pages.front() for method, pages in shown.pages.items() if method.results), None),
        alarms=[each for each in warnings if each.is_open_alarm],
        warnings=[each for each in warnings if _is_for_leaders(each, shown) and not each.is_open_alarm],
        n_warnings=sum(each.attention != NOTE for each in warnings),
        n_passed=len(passed),
        pupil="student" if shown.is_american else "pupil",
    )


def _is_for_leaders(warning: FailedCheck, shown: Shown) -> bool:
    """A warning about the data, or about a method that speaks to them. How the files were read is the analyst's."""
    is_of_a_rival = warning.method in shown.pages and warning.method not in shown.speaking
    is_ordinary = not warning.attention and warning.method and not is_of_a_rival and warning.for_leaders
    return warning.attention == ALARM or bool(is_ordinary)
