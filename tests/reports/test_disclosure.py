"""Spreadsheets, file names, and what may be worked out by subtraction."""

import openpyxl
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from tests.support.examples import published, read_text
from valueadded.common.text import file_stem
from valueadded.reports.withholding import withheld_groups
from valueadded.store.csv_files import write_csv


@given(
    st.dictionaries(st.sampled_from(["bottom", "middle", "top"]), st.integers(1, 14), min_size=1).filter(
        lambda groups: sum(groups.values()) >= 6
    )
)
def test_subtraction_never_gives_a_single_or_a_small_group(groups):
    hidden = {group for _, group in withheld_groups({"city_third": groups}, 6)}
    small = {group for group, size in groups.items() if size < 6}
    assert small <= hidden and bool(hidden) == bool(small)
    assert not hidden or (len(hidden) >= 2 and sum(groups[group] for group in hidden) >= 6)


def test_the_mean_is_hidden_where_it_would_give_the_one_withheld_score(shared_england):
    mean = published(shared_england.out, "national_figures").query("measure == 'ks2' and school_type == 'mainstream'")
    pages = "".join(path.read_text() for path in (shared_england.out / "2004" / "reports").rglob("*.html"))
    assert mean["score"].item() not in pages and "it would reveal a withheld school" in pages


def test_csv_text_cannot_become_a_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(
        pd.DataFrame({"id": ["=1+1", "+1", "-x", "@a", "'=b", "'c", "a=b"], "value": -1.5}), tmp_path / "rows.csv"
    )
    rows = read_text(tmp_path / "rows.csv")
    assert rows["id"].tolist() == ["'=1+1", "'+1", "'-x", "'@a", "''=b", "'c", "a=b"]
    assert set(rows["value"]) == {"-1.5"}


@given(st.sets(st.text(min_size=1) | st.sampled_from(["..", "con", "A", "a", "a/b", "a-b"]), min_size=2))
def test_ids_give_safe_and_distinct_file_names(ids):
    stems = {file_stem(identifier).lower() for identifier in ids}
    assert len(stems) == len(ids) and "con" not in stems
    assert all(set(stem) <= set("abcdefghijklmnopqrstuvwxyz0123456789-_") for stem in stems)


def test_the_workbook_has_every_result_with_ids_as_text_and_each_column_explained(shared_run):
    book = openpyxl.load_workbook(shared_run.out / "2008" / "reports" / "results.xlsx")
    sheets = {sheet.title: pd.DataFrame(list(sheet.values)[1:], columns=next(sheet.values)) for sheet in book}
    for sheet, table, figure in (
        ("Teachers", "teacher_value_added", "percentile"),
        ("Schools", "school_value_added", "score"),
    ):
        rows = pd.read_csv(shared_run.out / "2008" / f"{table}.csv", dtype={"school_id": str})
        pd.testing.assert_series_equal(*(each.groupby("school_id")[figure].sum() for each in (sheets[sheet], rows)))
        assert sheets["Columns"].dropna().query("sheet == @sheet")["column"].tolist() == list(sheets[sheet])
