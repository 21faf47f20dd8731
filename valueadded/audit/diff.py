"""Which results moved between two publications, and what differs behind them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from valueadded.audit.records import plain
from valueadded.audit.wording import columns
from valueadded.common.duck import connect
from valueadded.common.errors import UsageError, ValueAddedError
from valueadded.common.frames import to_arrow
from valueadded.common.text import counted
from valueadded.steps.catalog import Catalog
from valueadded.store.folder import MANIFEST, OutputFolder
from valueadded.store.published import Publication
from valueadded.tables.frames import empty

NEGLIGIBLE = 1e-9
LISTED = 15
# The figure that is followed in each table, the verdict on it, and what else counts as a move.
RESULTS = {
    "teacher_value_added": ("value_added", "category", ("percentile", "significant", "peer_category", "n_students")),
    "teacher_calibrated": ("value_added", "category", ("percentile", "significant", "n_students")),
    "school_value_added": ("value_added", "significant", ("score", "withheld_reason", "n_included")),
}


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
        "years": [_compare(before[year], after[year]) for year in sorted(before.keys() & after.keys())],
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


def _compare(old: Publication, new: Publication) -> dict[str, Any]:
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
        "results": {table: _moves(table, old, new) for table in RESULTS},
    }


def _moves(table: str, old: Publication, new: Publication) -> list[dict[str, Any]]:
    figure, verdict, others = RESULTS[table]
    key, names = ", ".join(f'"{name}"' for name in new.catalog.published[table].key), (figure, verdict, *others)
    moved = [
        f"coalesce(abs(a.{name} - b.{name}) > {NEGLIGIBLE}, a.{name} IS DISTINCT FROM b.{name})"
        if new.catalog.published[table].column(name).kind == "float"
        else f"a.{name} IS DISTINCT FROM b.{name}"
        for name in names
    ]
    query = f"""
        SELECT {key},
            CASE WHEN a.year IS NULL THEN 'added' WHEN b.year IS NULL THEN 'removed' ELSE 'moved' END AS status,
            b.{figure} - a.{figure} AS change,
            a.{verdict} IS DISTINCT FROM b.{verdict} AS {verdict}_changed,
            {", ".join(f"a.{name} AS old_{name}, b.{name} AS new_{name}" for name in names)}
        FROM a FULL JOIN b USING ({key})
        WHERE {" OR ".join(moved)}
        ORDER BY {verdict}_changed DESC, abs(change) DESC NULLS FIRST, {key}
    """
    sides = [side.stored(table, side.year) for side in (old, new)]
    with connect(
        {
            name: to_arrow(empty(new.catalog.tables[table])) if rows is None else rows
            for name, rows in zip("ab", sides, strict=True)
        }
    ) as connection:
        return plain(connection.execute(query).df())


def diff_text(catalog: Catalog, found: dict[str, Any]) -> Iterator[str]:
    for side in ("old", "new"):
        if years := found[f"years_only_in_{side}"]:
            yield f"Only in the {side} folder: {', '.join(map(str, years))}"
    for year in found["years"]:
        yield f"== {year['year']}: {year['old']} -> {year['new']} =="
        yield from (f"Warning, {file}. What was first published is compared." for file in year["damaged"])
        for part in ("inputs", "input_tables", "settings", "code"):
            yield f"{part.replace('_', ' ').capitalize()}:{'' if year[part] else ' the same'}"
            for row in year[part]:
                old, new = ("not used" if row[side] is None else _shown(row[side]) for side in ("old", "new"))
                yield f"  {row['name']}: {old} -> {new}"
        if not any(year["results"].values()):
            yield f"No result moved.{' Tables that differ: ' * bool(year['tables'])}{', '.join(year['tables'])}"
        for table, moves in year["results"].items():
            if moves:
                yield from _moves_text(catalog, table, moves)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4f}".rstrip("0").rstrip(".")
    return "none" if value is None else str(value)[:12] if len(str(value)) == 64 else str(value)


def _moves_text(catalog: Catalog, table: str, moves: list[dict[str, Any]]) -> Iterator[str]:
    figure, verdict, others = RESULTS[table]
    key, decisive = catalog.tables[table].key[1:], sum(move[f"{verdict}_changed"] for move in moves)
    status = Counter(move["status"] for move in moves)
    changed = sum(move[f"{verdict}_changed"] for move in moves if move["status"] == "moved")
    yield (
        f"{table}: {counted(status['moved'], 'result')} moved, {changed:,} with a change of {verdict}; "
        f"{status['added']:,} added, {status['removed']:,} removed"
    )
    shown, names = moves[: decisive + LISTED], (figure, others[0], verdict)
    rows = (
        (
            *(move[name] for name in key),
            move["status"],
            _shown(move["change"]),
            *(f"{_shown(move[f'old_{name}'])} -> {_shown(move[f'new_{name}'])}" for name in names),
        )
        for move in shown
    )
    yield from columns([*key, "status", "change", *names], rows)
    if len(moves) > len(shown):
        yield f"  and {len(moves) - len(shown):,} smaller moves: --json lists them all"
