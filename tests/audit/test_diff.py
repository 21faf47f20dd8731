"""`diff`, on results that have blank keys."""

import pytest

from tests.support.pages import every_method
from valueadded.audit.diff import compare
from valueadded.audit.diff_text import diff_text
from valueadded.catalog import CATALOG
from valueadded.core.frames import to_arrow


class Side:
    """A publication that holds school_growth alone, or nothing."""

    catalog, year, folder = CATALOG, 2024, "out"

    def __init__(self, rows=None, **noted):
        self.rows, self.published_tables = rows, [] if rows is None else ["school_growth"]
        self.manifest = {"inputs": [], "assets": [], "settings": {}, "code": {}, "outputs": {}, **noted}

    def stored(self, table, year):
        return to_arrow(self.rows) if table in self.published_tables else None

    def mismatches(self):
        return []


def as_text(found):
    return "\n".join(diff_text(CATALOG, {"years": [found], "years_only_in_old": [], "years_only_in_new": []}))


def test_a_total_with_blank_keys_is_matched_with_itself():
    old = every_method().rows("school_growth")
    total = old.index[old["subject"].isna() & old["grade"].isna()][0]
    new = old.assign(value_added=old["value_added"] + 0.25 * (old.index == total))
    found = compare(Side(old), Side(new))
    (move,) = found["results"]["school_growth"]
    assert (move["status"], move["subject"], move["grade"]) == ("moved", None, None)
    assert move["change"] == pytest.approx(0.25) and "1 result moved" in as_text(found)


def test_a_new_table_takes_one_line_and_a_new_roster_change_is_spelt_out():
    rows, kept, added = every_method().rows("school_growth"), {"reason": "kept"}, {"reason": "left in May"}
    text = as_text(compare(Side(roster_changes=[kept]), Side(rows, roster_changes=[kept, added])))
    assert f"only the new publication has this table, with {len(rows)} results" in text and "status" not in text
    assert "Roster changes added:\n  reason left in May" in text and "kept" not in text
