"""Which results moved between two publications, and what differs behind them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from valueadded.audit.hooks import Followed
from valueadded.audit.records import plain
from valueadded.core.catalog import Catalog
from valueadded.core.duck import connect
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.core.frames import to_arrow
from valueadded.core.typed_frames import empty
from valueadded.store.folder import MANIFEST, OutputFolder
from valueadded.store.published import Publication

NEGLIGIBLE = 1e-9


def compare_folders(catalog: Catalog, old: Path, new: Path | None, years: list[int] | None) -> dict[str, Any]:
    """With no `new`, each year of `old` is compared with the publication that it replaced."""
    if new is None:
        after = _publications(old, catalog)
        before = {year: found for year, current in after.items() if (found := _superseded(current))}
        after = {year: after[year] for year in before}
    else:
        before, after = _publications(old, catalog), _publications(new, catalog)
    if years:
        before, after = ({year: side[year] for year in side if year in years} for side in (before, after))
    if not before and not after:
        raise ValueAddedError(
            f"{old} has no {'intact superseded ' * (new is None)}publication{' of that year' * bool(years)} to compare."
        )
    return {
        "years": [compare(before[year], after[year]) for year in sorted(before.keys() & after.keys())],
        "years_only_in_old": sorted(before.keys() - after.keys()),
        "years_only_in_new": sorted(after.keys() - before.keys()),
    }


def _publications(path: Path, catalog: Catalog) -> dict[int, Publication]:
    if not path.is_dir():
        raise UsageError(f"There is no folder {path}.")
    out = OutputFolder(path)
    found = (
        [Publication(path, catalog)]
        if (path / MANIFEST).exists()
        else [Publication.of_year(out, year, catalog) for year in out.years_on_disk()]
    )
    if not found:
        raise ValueAddedError(f"{path} holds no publication.")
    return {publication.year: publication for publication in found}


def _superseded(current: Publication) -> Publication | None:
    out = OutputFolder(current.folder.resolve().parent)
    slots = [
        slot for slot, whole in out.read_ledger()["superseded"].items() if whole and slot.startswith(f"{current.year}/")
    ]
    return Publication(out.superseded / max(slots), current.catalog) if slots else None


def _flat(value: Any, prefix: str = "") -> dict[str, Any]:
    if not isinstance(value, Mapping):
        return {prefix.removesuffix("."): value}
    return {name: leaf for key, inner in value.items() for name, leaf in _flat(inner, f"{prefix}{key}.").items()}


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [
        {"name": name, "old": old.get(name), "new": new.get(name)}
        for name in sorted({*old, *new})
        if old.get(name) != new.get(name)
    ]


def compare(old: Publication, new: Publication) -> dict[str, Any]:
    """What differs between two publications of a year: their input, settings, code and results, ready for JSON."""

    def both(of: Any) -> list[dict[str, Any]]:
        return _differences(of(old.manifest), of(new.manifest))

    return {
        "year": new.year,
        "old": str(old.folder),
        "new": str(new.folder),
        "damaged": [f"{kind}: {side.folder / name}" for side in (old, new) for kind, name in side.mismatches()],
        "inputs": both(lambda manifest: {file["path"]: file["sha256"] for file in manifest["inputs"]}),
        "input_tables": both(
            lambda manifest: {
                f"{asset['asset']} {asset['year']}": f"{asset['rows']} rows, {asset['data_version'][:12]}"
                for asset in manifest["assets"]
                if asset["asset"] in new.catalog.input_assets
            }
        ),
        "settings": both(lambda manifest: _flat(manifest["settings"])),
        "code": both(lambda manifest: _flat(manifest["code"])),
        "tables": [
            row["name"]
            for row in both(
                lambda manifest: {name: manifest["outputs"].get(f"{name}.csv") for name in new.catalog.published}
            )
        ],
        "noted": _noted(old, new),
        "tables_only_in_old": sorted(set(old.published_tables) - set(new.published_tables)),
        "tables_only_in_new": sorted(set(new.published_tables) - set(old.published_tables)),
        "results": {table: _moves(each, old, new) for table, each in followed(new.catalog).items()},
    }


def followed(catalog: Catalog) -> dict[str, Followed]:
    """The tables whose moves `diff` reports, by name."""
    explainers = (method.explainer for method in catalog.methods.values() if method.explainer)
    measures = (measure for method in catalog.methods.values() for measure in method.measures)
    return {
        table.name: Followed(table.name, measure.estimate, measure.decides, measure.followed)
        for measure in measures
        if measure.followed
        for table in measure.tables
    } | {each.table: each for explainer in explainers for each in explainer.followed}


def _noted(old: Publication, new: Publication) -> dict[str, dict[str, list[Any]]]:
    """What came and went in each entry that a method keeps in the manifest."""
    found = {}
    for name, _ in (entry for method in new.catalog.methods.values() for entry in method.in_manifest):
        before, after = (_items(side.manifest.get(name)) for side in (old, new))
        found[name] = {
            "added": [item for text, item in after.items() if text not in before],
            "removed": [item for text, item in before.items() if text not in after],
        }
    return found


def _items(entry: Any) -> dict[str, Any]:
    items = entry if isinstance(entry, list) else [entry] if entry else []
    return {json.dumps(item, sort_keys=True): item for item in items}


def _moves(each: Followed, old: Publication, new: Publication) -> list[dict[str, Any]]:
    table = new.catalog.tables[each.table]
    names = [name for name in (each.figure, each.verdict, *each.others) if name]
    moved = [
        f'coalesce(abs(a."{name}" - b."{name}") > {NEGLIGIBLE}, a."{name}" IS DISTINCT FROM b."{name}")'
        if table.column(name).kind == "float"
        else f'a."{name}" IS DISTINCT FROM b."{name}"'
        for name in names
    ]
    verdict = f'a."{each.verdict}" IS DISTINCT FROM b."{each.verdict}"' if each.verdict else ""
    query = f"""
        SELECT {", ".join(f'coalesce(a."{name}", b."{name}") AS "{name}"' for name in table.key)},
            CASE WHEN a.year IS NULL THEN 'added' WHEN b.year IS NULL THEN 'removed' ELSE 'moved' END AS status,
            b."{each.figure}" - a."{each.figure}" AS change,
            {verdict and f"{verdict} AS {each.verdict}_changed,"}
            {", ".join(f'a."{name}" AS old_{name}, b."{name}" AS new_{name}' for name in names)}
        FROM a FULL JOIN b ON {" AND ".join(f'a."{name}" IS NOT DISTINCT FROM b."{name}"' for name in table.key)}
        WHERE a.year IS NULL OR b.year IS NULL OR {" OR ".join(moved)}
        ORDER BY {verdict and f"{each.verdict}_changed DESC,"} abs(change) DESC NULLS FIRST,
            {", ".join(str(position + 1) for position in range(len(table.key)))}
    """
    sides = {"a": old.stored(table.name, old.year), "b": new.stored(table.name, new.year)}
    with connect(
        {name: to_arrow(empty(table)) if rows is None else rows for name, rows in sides.items()}
    ) as connection:
        return plain(connection.execute(query).df())
