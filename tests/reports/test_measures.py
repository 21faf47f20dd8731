"""Every method against its declaration of a result."""

import pandas as pd
import pytest

from valueadded.audit.diff import followed
from valueadded.catalog import CATALOG
from valueadded.reports.numbers import is_blank
from valueadded.reports.shown import Shown

METHODS = [method for method in CATALOG.methods.values() if method.results]
WITH_A_SECTION = [method for method in METHODS if method.name != "calibrated"]  # That one repeats the growth model.
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


@pytest.fixture(scope="module")
def pages(published):
    return Shown(CATALOG, published.rows, published.year, published.settings).pages


def sections_of(method, pages):
    """New York's results are teachers'. The others have schools' too."""
    own = pages[method]
    return ("teacher", own.teachers(None)) if method.name == "teacher" else ("school", own.schools())


@each_method
def test_a_method_declares_results_that_it_publishes_and_diff_follows_them(method):
    made = {table for step in method.steps for table in step.output_tables if table.published}
    assert method.measures[0].followed
    for measure in method.measures:
        for table in measure.tables:
            assert table in made
            assert {measure.estimate, *measure.followed, *filter(None, [measure.decides])} <= set(table.names)
    assert {table.name for table in method.measures[0].tables} <= followed(CATALOG).keys()


@pytest.mark.parametrize("method", WITH_A_SECTION, ids=lambda method: method.name)
def test_every_result_lies_in_its_range_and_says_what_it_rests_on(method, pages):
    results = [result for section in sections_of(method, pages)[1].values() for result in section.results]
    assert results
    for result in results:
        assert result.label and result.unit and result.size and result.sentence
        if is_blank(result.value):
            assert not result.range and result.verdict is None
        elif result.range:
            assert result.lower - 0.05 <= result.value <= result.upper + 0.05  # A score may be rounded to a tenth.


@pytest.mark.parametrize("method", WITH_A_SECTION, ids=lambda method: method.name)
def test_explain_opens_with_the_figures_of_the_page(method, pages, published):
    kind, sections = sections_of(method, pages)
    identifier, section = max(sections.items(), key=lambda each: (len(each[1].results), each[0]))
    explained = dict(published.explain(kind, identifier).explanations)[method].results

    def figures(results):
        return {(each.figure, each.range, each.unit, each.verdict, each.size) for each in results}

    assert figures(section.results) <= figures(explained)


@each_method
def test_a_withheld_result_keeps_no_figure(method, published):
    measure = method.measures[0]
    rows = published.rows(measure.tables[0].name)
    hidden = pd.Series(rows.index % 2 == 0, rows.index)
    shown = measure.withheld(rows, hidden)
    figures = rows.columns.intersection([measure.estimate, *measure.bounds, *measure.also_withheld])
    assert shown.loc[hidden, figures].isna().all(axis=None) and rows.loc[hidden, figures].notna().any(axis=None)
    assert shown.loc[~hidden, figures].equals(rows.loc[~hidden, figures])


@pytest.mark.parametrize("method", WITH_A_SECTION, ids=lambda method: method.name)
def test_the_workbook_has_every_result(method, pages, published, site):
    sheet = pages[method].sheets()[0]
    found = pd.read_excel(site.reports / "results.xlsx", sheet.name)
    assert len(found) >= len(published.rows(method.measures[0].tables[0].name)) > 0
    assert set(sheet.meanings) <= set(found)
