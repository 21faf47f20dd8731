"""A comparison of publications, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from valueadded.audit.blocks import Rows, short
from valueadded.audit.diff import followed
from valueadded.audit.hooks import Followed
from valueadded.core.catalog import Catalog
from valueadded.core.text import counted

LISTED = 15
CHECKSUM_LENGTH = 64
BEHIND = {"inputs": "Input files", "input_tables": "Input tables", "settings": "Settings", "code": "Code"}


def diff_text(catalog: Catalog, found: dict[str, Any]) -> Iterator[str]:
    """The lines that `diff` prints, given what `compare_folders` found."""
    for side in ("old", "new"):
        if years := found[f"years_only_in_{side}"]:
            yield f"Only in the {side} folder: {', '.join(map(str, years))}"
    for year in found["years"]:
        yield f"== {year['year']}: {year['old']} -> {year['new']} =="
        yield from (f"Warning, {file}. What was first published is compared." for file in year["damaged"])
        yield from _causes(year)
        if not any(year["results"].values()):
            yield f"No result moved.{' Tables that differ: ' * bool(year['tables'])}{', '.join(year['tables'])}"
        for table, each in followed(catalog).items():
            moves = year["results"][table]
            if moves and table in year["tables_only_in_old"] + year["tables_only_in_new"]:
                side = "old" if table in year["tables_only_in_old"] else "new"
                yield f"{table}: only the {side} publication has this table, with {counted(len(moves), 'result')}."
            elif moves:
                yield from _moves(each, catalog.tables[table].key[1:], moves)


def _causes(year: dict[str, Any]) -> Iterator[str]:
    for part, title in BEHIND.items():
        yield f"{title}:{'' if year[part] else ' the same'}"
        for row in year[part]:
            old, new = ("not used" if row[side] is None else _shown(row[side]) for side in ("old", "new"))
            yield f"  {row['name']}: {old} -> {new}"
    for name, sides in year["noted"].items():
        for side, items in sides.items():
            if items:
                yield f"{name.replace('_', ' ').capitalize()} {side}:"
                yield from (f"  {_described(item)}" for item in items)


def _described(item: Any) -> str:
    if not isinstance(item, Mapping):
        return _shown(item)
    return ", ".join(f"{name} {_shown(value)}" for name, value in item.items() if value is not None)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return short(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "none" if value is None else str(value)
    return text[:12] if len(text) == CHECKSUM_LENGTH and text.isalnum() else text


def _moves(each: Followed, key: tuple[str, ...], moves: list[dict[str, Any]]) -> Iterator[str]:
    status = Counter(move["status"] for move in moves)
    decisive = [move for move in moves if move.get(f"{each.verdict}_changed")]
    changed = f", {sum(move['status'] == 'moved' for move in decisive):,} with a change of {each.verdict}"
    yield (
        f"{each.table}: {counted(status['moved'], 'result')} moved{changed * bool(each.verdict)}; "
        f"{status['added']:,} added, {status['removed']:,} removed"
    )
    shown = moves[: len(decisive) + LISTED]
    names = [name for name in (each.figure, *each.others[:1], each.verdict) if name]
    rows = (
        (
            *(_shown(move[name]) if move[name] is not None else "all" for name in key),
            move["status"],
            _shown(move["change"]),
            *(f"{_shown(move[f'old_{name}'])} -> {_shown(move[f'new_{name}'])}" for name in names),
        )
        for move in shown
    )
    yield from Rows([*key, "status", "change", *names], rows).lines()
    if len(moves) > len(shown):
        yield f"  There are {counted(len(moves) - len(shown), 'smaller move')} besides. --json lists them all."
