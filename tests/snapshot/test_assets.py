"""What the UI says of each asset, set against the snapshot's year, in which every table has rows."""

import pytest

from assets.catalog import definitions
from assets.lineage import copied_from
from tests.support import snapshot
from valueadded.catalog import CATALOG

PUBLISHED_METHODS = {
    "z_scores": "z-scores",
    "imputations": "imputation",
    "student_models": "student fixed-effects regression",
    "teacher_models": "weighted teacher regression",
    "variance_components": "variance decomposition",
    "median_lines": "median lines",
}


@pytest.mark.parametrize(("name", "words"), PUBLISHED_METHODS.items())
def test_the_published_methods_assets_have_their_words_formula_figures_and_plot(name, words):
    asset = definitions()[name]
    formulas = [line for line in asset.description.splitlines() if line.startswith(" " * 20) and " = " in line]
    assert words in asset.description.lower() and formulas
    shown = asset.metadata(snapshot.computed().rows)
    assert shown["table"].value.count("\n") > 2
    assert any("(data:image/svg+xml" in entry.value for label, entry in shown.items() if label.startswith("plot"))


def test_a_column_that_is_said_to_be_copied_holds_only_its_sources_values():
    year, wrong = snapshot.computed(), []
    for step in CATALOG.steps:
        for table in step.output_tables:
            rows = year.rows(table.name)
            for column in (each for each in table.columns if each.name in rows and each.name != "year"):
                sources, values = copied_from(step, definitions()[table.name], column), set(rows[column.name].dropna())
                for source, name in sources:
                    values -= set(year.rows(source, [year.year + at for at in step.reads[source].years])[name])
                wrong += [f"{table.name}.{column.name}"] * bool(sources and values)
    assert not wrong, ", ".join(wrong)


@pytest.mark.parametrize(
    ("name", "count", "figure"),
    [
        ("score_distributions", "n_students", "mean_score"),
        ("proficiency_ratings", "n_students", "mean_rating"),
        ("growth_of_groups", "n_students", "growth"),
        ("ks4_subjects", "n_awards", "total_points"),
    ],
)
def test_a_figure_of_fewer_than_ten_pupils_is_not_displayed(name, count, figure):
    rows = snapshot.computed().rows(name).head(2).assign(**{count: [9, 10], figure: [123.25, 456.75]})
    shown = definitions()[name].metadata(lambda _: rows)["table"].value
    assert "123.25" not in shown and "456.75" in shown


def test_a_large_regression_shows_its_fit_however_few_scores_were_imputed():
    year = snapshot.computed()
    rows = year.rows("student_models").assign(n_imputed=0, adjusted_r2=0.6125)
    shown = definitions()["student_models"].metadata(lambda name: rows if name == "student_models" else year.rows(name))
    assert shown["table"].value.count("0.6125") == len(rows) and "note" not in shown


def test_a_band_that_was_fitted_to_a_few_pupils_is_not_shown_and_a_note_says_so():
    rows = snapshot.computed().rows("median_lines").assign(source="fitted", n_pupils=10)
    assert "note" not in definitions()["median_lines"].metadata(lambda _: rows)
    rows.loc[rows.index[0], ["n_pupils", "median"]] = 9, 98765
    shown = definitions()["median_lines"].metadata(lambda _: rows)
    assert "fewer than 10 pupils" in shown["note"] and "98765" not in shown["table"].value
