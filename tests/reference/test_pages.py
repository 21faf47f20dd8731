"""What a single district reads of itself, and how a gain is traced."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.support.checking import Checked
from tests.support.pages import Published
from tests.support.reference import district, sat, state_figures
from tests.support.state_files import pupils
from valueadded.audit.blocks import as_lines
from valueadded.methods.reference.shown import shown_gains

YEAR = 2025
ONE_SCHOOL = pupils(class_size=30).query("year > 2022").assign(school_id="a")
SETTINGS = {"methods": ["growth", "percentiles"], "percentiles": {"min_students": 100}}


def words(page):
    body = page.read_text(encoding="utf-8").partition("<main")[2]
    return " ".join(re.sub(r"<[^>]*>", " ", body).split())


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    schools = pd.DataFrame({"school_id": ["a"], "district_id": "d", "name": "<Alder>"})
    published = Published(district(ONE_SCHOOL, schools=schools), YEAR, SETTINGS)
    return published, published.site(tmp_path_factory.mktemp("alone"))


def test_a_school_with_no_value_added_still_has_its_gain_and_its_share_proficient(alone):
    published, site = alone
    assert published.rows("school_growth").empty
    gain = published.rows("reference_gains").query("window == 3 and grade.isna() and subject == 'math'").iloc[0]
    share = (ONE_SCHOOL.query("year == @YEAR and subject == 'math'")["level"] >= 3).mean()
    for page, first in (("index.html", "How are we doing against the state?"), ("schools/a.html", "Against the state")):
        text = words(site / page)
        assert text.removeprefix("> ").startswith(first)
        assert (
            f"gained clearly more than the state's: {gain['gain']:+.2f} standard deviations a year over 2 years" in text
        )
        assert f"{share:.0%} are at level 3 or above, where 50% of the state's are proficient" in text
        assert "gains fell by 0.13" in text


def test_a_median_that_is_50_by_construction_is_not_shown_as_news(alone):
    published, site = alone
    assert len(published.rows("district_growth_percentiles")) and len(published.rows("school_growth_percentiles"))
    for page in ("methods/percentiles.html", "schools/a.html"):
        assert "about 50 however they did" in words(site / page) and "Median growth (range)" not in words(site / page)
    assert "median growth percentile" not in words(site / "schools.html")
    assert pd.read_excel(site / "results.xlsx", "District percentiles")["is_the_average"].all()


def test_without_a_reference_the_overview_says_so_and_how_to_get_one(tmp_path):
    site = Published({"scores": district(ONE_SCHOOL)["scores"]}, YEAR, {"methods": ["growth"]}).site(tmp_path)
    assert re.search(r"These pages cannot say[^.]*reference_scores\.csv", words(site / "index.html"))
    assert not (site / "methods" / "reference.html").exists()


def test_a_school_that_would_give_away_one_childs_gain_is_withheld(tmp_path):
    z = np.linspace(-1, 1, 30)
    scores = [
        sat(z[:size] + 0.3 * (year - 2024) * np.cos(np.arange(size)), year, year - 2021, school, first)
        for school, size, first in (("large", 30, 0), ("small", 8, 100), ("home", 1, 200))
        for year in (2024, YEAR)
    ]
    site = Published({"scores": pd.concat(scores), "reference_scores": state_figures()}, YEAR).site(tmp_path)
    sheet = pd.read_excel(site / "results.xlsx", "Against the state").fillna({"school_id": "all"})
    assert set(sheet.dropna(subset=["gain", "mean_z"], how="all")["school_id"]) == {"all", "large"}
    assert "standard deviations in 2024–25" in words(site / "schools" / "large.html")
    assert "standard deviations in 2024–25" not in words(site / "schools" / "small.html")


@pytest.mark.parametrize("seed", range(6))
def test_no_sums_and_differences_of_the_shown_gains_give_that_of_a_small_class(seed):
    random = np.random.default_rng(seed)
    classes = pd.MultiIndex.from_product([[2024, YEAR], ["a", "b", "c"], [4, 5]], names=["year", "school_id", "grade"])
    classes = classes.to_frame(index=False).assign(size=random.integers(7, 14, len(classes)))
    small = random.choice(classes.index[classes["year"] == YEAR], 1 + seed % 2, replace=False)
    classes.loc[small, "size"] = random.integers(1, 3, len(small))
    scores = [
        sat(random.standard_normal(each.size), each.year - back, each.grade - back, each.school_id, 100 * each.Index)
        for each in classes.itertuples()
        for back in (0, 1)
    ]
    run = Checked({"scores": pd.concat(scores), "reference_scores": state_figures()})
    shown = shown_gains(run.load("reference_gains", [2024, YEAR]), YEAR, 6).dropna(subset="gain")
    sums = [
        classes["year"].between(row.year - row.window + 1, row.year)
        & (pd.isna(row.school_id) or classes["school_id"] == row.school_id)
        & (pd.isna(row.grade) or classes["grade"] == row.grade)
        for row in shown.itertuples()
    ]
    assert len(shown.query("year == @YEAR")) >= 6
    for these in (small[:1], small[-1:], small):
        assert np.linalg.matrix_rank([*sums, classes.index.isin(these)]) > np.linalg.matrix_rank(sums)


def test_a_partly_filled_table_says_which_year_and_how_many_students_it_covers(tmp_path):
    figures = state_figures().query("year < @YEAR or grade == 3")
    text = words(
        Published(district(ONE_SCHOOL, reference_scores=figures), YEAR, SETTINGS).site(tmp_path) / "index.html"
    )
    now = ONE_SCHOOL.query("year == @YEAR and subject == 'math'")
    assert "standard deviations in 2023–24" in text
    assert f"Only {(now['grade'] == 3).sum()} of this year's {len(now)} tested students" in text


def test_a_schools_gain_is_traced_to_each_score_and_each_of_the_states_figures(alone):
    answer = alone[0].explain("school", "a")
    found, figures = answer.data["reference"], state_figures().set_index(["year", "subject", "grade"])
    students = pd.DataFrame(found["students"])
    for result in found["results"]:
        own = students[(students["year"] > YEAR - result["window"]) & (students["subject"] == result["subject"])]
        own = own[own["grade"] == result["grade"]] if result["grade"] else own
        assert result["gain"] == pytest.approx(((own["scale_score"] - own["earlier_score"] - 15) / 25).mean())

    student = next(row for row in found["students"] if row["gain"] is not None)
    rows = [each["row"] for each in student["inputs"] if each["file"] == "reference_scores"]
    key = student["year"], student["subject"], student["grade"]
    assert rows[0] - rows[1] == figures.index.get_loc(key) - figures.index.get_loc((key[0] - 1, key[1], key[2] - 1))
    (explanation,) = (
        own
        for method, own in alone[0].explain("student", students["student_id"].iloc[-1]).explanations
        if method.name == "reference"
    )
    assert "reference_scores row" in "\n".join(as_lines(explanation.arithmetic))
    assert b"Against the state" in answer.as_html()
