"""A year's reports: a front page, a page for each method and each school, and the workbook."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from valueadded.core import __version__
from valueadded.core.catalog import Catalog
from valueadded.core.publication import CHECK_RESULTS, EXCLUSIONS, NOTE, REPORTS
from valueadded.core.settings import Settings
from valueadded.core.step import THIS_YEAR, Load, Reads
from valueadded.core.typed_frames import conform
from valueadded.reports.numbers import is_blank
from valueadded.reports.rendering import records, records_by, render, school_link
from valueadded.reports.shown import Chapter, Shown
from valueadded.reports.workbook import workbook

WORKBOOK = "results.xlsx"
MOST_COLUMNS = 12  # Of the grid of schools, so that it can be printed.
LEFT_OUT = ["method", "kind", "left_out_of", "measure", "window", "reason"]

Accounts = Sequence[Mapping[str, Any]]  # What became of each input file's rows.


def tables_shown(catalog: Catalog) -> dict[str, Reads]:
    """The tables that the pages read, with their years."""
    years = {name: set(THIS_YEAR) for name in catalog.published}
    for method in catalog.methods.values():
        for name, read in (method.pages.reads if method.pages else {}).items():
            years.setdefault(name, set()).update(read.years)
    return {name: Reads(years=tuple(sorted(offsets))) for name, offsets in years.items()}


def write_site(
    catalog: Catalog, load: Load, year: int, settings: Settings, folder: Path, accounts: Accounts = ()
) -> pd.DataFrame:
    """Write the files, and return the `reports` table that lists them."""
    written = []
    for path, content in _files(catalog, load, year, settings, accounts, folder):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
        written.append((path, hashlib.sha256(content).hexdigest()))
    return conform(REPORTS, pd.DataFrame(sorted(written), columns=["path", "sha256"]), year)


def _files(
    catalog: Catalog, load: Load, year: int, settings: Settings, accounts: Accounts, folder: Path
) -> Iterator[tuple[str, bytes]]:
    shown = Shown(catalog, load, year, settings)
    schools = shown.chapters({method: pages.schools() for method, pages in shown.pages.items()})
    checks = load(CHECK_RESULTS.name, [year])
    warnings = _warnings(catalog, checks)
    left_out = load(EXCLUSIONS.name, [year], LEFT_OUT).groupby(LEFT_OUT, dropna=False).size().reset_index(name="n")
    titles = {method.name: method.title for method in catalog.methods.values()}

    banners = [banner for pages in shown.pages.values() if (banner := pages.banner())]

    def page(path: str, template: str, **context: Any) -> tuple[str, bytes]:
        site = {"root": "../" * path.count("/"), "path": path, "methods": list(shown.pages), "workbook": WORKBOOK}
        return path, render(
            template, site=site | {"banners": banners}, year=year, names=shown.names, version=__version__, **context
        )

    notices = _notices_by_school(catalog, checks)
    links = {school: school_link(school) for school in schools}
    for school, chapters in schools.items():
        yield page(links[school], "school_page.html", school_id=school, chapters=chapters, notices=notices.get(school))
    yield page(
        "schools.html",
        "school_list.html",
        links=links,
        **_school_list(schools, [method.title for method in shown.pages]),
    )
    for method, pages in shown.pages.items():
        yield page(
            f"methods/{method.name}.html",
            "method_page.html",
            method=method,
            facts=pages.facts(),
            body=pages.own_page(),
            warnings=[each for each in warnings if each["about"] == method.title and each["attention"] != NOTE],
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
    overviews = list(_overviews(shown, schools))
    yield page(
        "index.html",
        "front.html",
        openings=[pages.front() for pages in shown.companions],
        overviews=overviews,
        # A lone school has no place in a grid, and its leader still needs the rest.
        without_grid=None
        if overviews
        else next((pages.front() for method, pages in shown.pages.items() if method.results), None),
        warnings=warnings,
        n_passed=len(passed),
    )
    yield (
        WORKBOOK,
        workbook([shown.pages[method] for method in catalog.methods.values() if method in shown.pages], year, folder),
    )


def _warnings(catalog: Catalog, checks: pd.DataFrame) -> list[dict[str, Any]]:
    """Each warning once, with its years and the latest one's figures. Notices from reading the files come first."""
    about = {table: method.title for task, method in catalog.method_of.items() for table in task.outputs}
    failed = checks[~checks["passed"]].sort_values("data_year", kind="stable")
    failed = failed.sort_values("asset", key=lambda assets: assets.isin(list(catalog.tables)), kind="stable")
    return [
        {
            "about": about.get(asset, "The publication" if asset in catalog.tables else "Input files"),
            "detail": rows[-1].detail,
            "years": ", ".join(str(row.data_year) for row in rows),
            "attention": "" if is_blank(rows[-1].attention) else rows[-1].attention,
        }
        for (asset, _), rows in records_by(failed, "asset", "check").items()
    ]


def _notices_by_school(catalog: Catalog, checks: pd.DataFrame) -> dict[str, list[str]]:
    """The notices from reading the files that affect particular schools."""
    notices: dict[str, list[str]] = {}
    for notice in records(checks[~checks["asset"].isin(list(catalog.tables))].dropna(subset="measured")):
        for school in json.loads(notice.measured).get("schools", ()):
            notices.setdefault(school, []).append(notice.detail)
    return notices


def _overviews(shown: Shown, schools: dict[str, list[Chapter]]) -> Iterator[dict[str, Any]]:
    """For each method, the schools whose pages it heads: a row of results for each, from the highest first result."""
    for method, pages in shown.pages.items():
        sections = {school: first.section for school, (first, *_) in schools.items() if first.method is method}
        rows = {school: {each.label: each for each in own.in_grid or own.results} for school, own in sections.items()}
        labels = Counter(label for row in rows.values() for label in row)
        if not labels:
            continue
        columns = [label for label in labels if label in dict(labels.most_common(MOST_COLUMNS))]
        firsts = {school: row[columns[0]] for school, row in rows.items() if columns[0] in row}
        scores = pd.Series({school: result.value for school, result in firsts.items()}, list(rows), dtype=float)
        yearly = pd.Series([year.value for own in sections.values() for year in own.years], dtype=float)
        order = scores.sort_values(ascending=False, kind="stable").index
        yield {
            "method": method,
            "columns": columns,
            "rows": [(school, rows[school], sections[school].years) for school in order],
            "first": next(firsts[school] for school in order if school in firsts),
            "n_scored": scores.count(),
            "verdicts": Counter(result.verdict for result in firsts.values()),
            "reach": max(0.01, abs(yearly).max()),
            "about": pages.about_the_grid(),
            "more": pages.front(),
        }


def _school_list(schools: dict[str, list[Chapter]], titles: list[str]) -> dict[str, Any]:
    rows = {
        school: {
            (chapter.method.title, result.label): result
            for chapter in chapters
            for result in chapter.section.results
            if result.listed
        }
        for school, chapters in schools.items()
    }
    fullest_first = sorted(rows.values(), key=len, reverse=True)
    units = {column: result.unit for row in fullest_first for column, result in row.items()}
    return {"rows": rows, "columns": dict(sorted(units.items(), key=lambda item: titles.index(item[0][0])))}
