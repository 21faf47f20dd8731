"""Configurations in which release 2's `init` wrote out a query for a OneRoster export.

That query misreads the standard. One that nobody has edited is read as the export; any other is obeyed, with a warning.
"""

import re
from collections.abc import Iterator
from typing import Any

from valueadded.core.settings import Settings

SIGN = re.compile(r"(?is)s\.classSourcedId AS class_id.*lower\(t\.role\) = 'teacher'")
ALIASES = {"s": "enrollments", "c": "classes", "o": "courses", "u": "users", "a": "sessions"}
FILE = re.compile(r"(?:FROM|JOIN) '((?:[^']|'')+)' (\w)\b")
OTHER_ID = re.compile(r"coalesce\((?:nullif\(regexp_extract\()?u\.(\w+)(?:, '\\\{(.+?):)?.*'sourcedId '")


def as_exports(configuration: dict[str, Any]) -> dict[str, Any]:
    """Its guesses at subjects, from parts of titles, go with the query."""
    tables = dict(configuration.get("tables", {}))
    rosters = tables.get("rosters", {})
    sources = rosters.get("sources", [rosters])
    if not all(SIGN.search(source.get("sql", "")) for source in sources):
        return configuration
    del tables["rosters"]
    return configuration | {"tables": tables, "exports": list(map(_as_export, sources))}


def _as_export(source: dict[str, Any]) -> dict[str, Any]:
    files = {ALIASES[alias]: name.replace("''", "'") for name, alias in FILE.findall(source["sql"]) if alias in ALIASES}
    export: dict[str, Any] = {"layout": "oneroster", "tables": ["rosters"], "files": files}
    if other := OTHER_ID.search(source["sql"]):
        tag = (other[2] or "").replace("\\", "")
        export["ids"] = {"student_id": f"{other[1]} {{{tag}}}" if tag else other[1]}
    if year := str(source.get("constants", {}).get("year", "")):
        export["options"] = {"year": int(year[:4]) + (len(year) > 4)}
    return export


def outdated_queries(settings: Settings) -> Iterator[str]:
    """A notice if the rosters are still read by that query."""
    sources = settings.tables["rosters"].each_source() if "rosters" in settings.tables else ()
    if any(SIGN.search(source.sql or "") for source in sources):
        yield (
            "tables.rosters has a query that an earlier `valueadded init` wrote for OneRoster. It counts each end date "
            "as a day in class, drops finished classes that are marked inactive, does not look for repeated ids or "
            "delta exports, and came with subjects guessed from parts of titles. Run "
            "`valueadded init --from oneroster` again, and use the configuration that it writes."
        )
