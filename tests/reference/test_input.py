"""The state's figures: what is refused, what is warned of, and what `init` makes of them."""

import pandas as pd
import pytest

from tests.support.commands import valueadded
from tests.support.exports import read_as_configured
from tests.support.reading import listed, read, refused
from tests.support.reference import district, state_figures
from tests.support.state_files import TWO_YEARS, drafted

FIGURES = state_figures([2024, 2025])
SCORES = district(TWO_YEARS)["scores"]
READ = "year subject grade mean_score sd_score"


def folder_with(folder, figures):
    SCORES.to_csv(folder / "scores.csv", index=False)
    figures.to_csv(folder / "reference_scores.csv", index=False)
    return folder


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"mean_score": None}, "there is no mean"),
        ({"sd_score": None}, "blank or 0"),
        ({"sd_score": 0}, "blank or 0"),
        ({"mean_score": 4650}, "more than 3 standard deviations"),
        ({"sd_score": 0.4}, "spread more than 3 times"),
    ],
)
def test_figures_that_cannot_be_the_tests_are_refused_by_row(tmp_path, change, problem):
    said = refused(folder_with(tmp_path, pd.concat([FIGURES[:1].assign(**change), FIGURES[1:]])))
    assert problem in said and "reference_scores.csv" in said and "row 2" in said


def test_two_spellings_of_one_test_are_refused(tmp_path):
    figures = pd.concat([FIGURES.assign(test="State"), FIGURES[:1].assign(test="STATE", mean_score=470)])
    assert "one test has two rows" in refused(folder_with(tmp_path, figures))


def test_a_missing_row_is_warned_of_and_a_blank_one_is_not(tmp_path):
    assert "no row for 2024 ela in grade 3." in read(folder_with(tmp_path, FIGURES[1:]))[1]
    blank = FIGURES[:1].assign(mean_score=None, sd_score=None)
    assert read(folder_with(tmp_path, pd.concat([blank, FIGURES[1:]])))[1] == ""
    assert "No row of reference_scores has" in read(folder_with(tmp_path, FIGURES.assign(year=FIGURES["year"] - 10)))[1]


def test_init_drafts_the_users_own_tests_and_keeps_what_is_then_filled_in(tmp_path):
    tables, notices = drafted(tmp_path, {"scores.csv": SCORES})
    assert listed(tables["reference_scores"], "year subject grade") == listed(FIGURES, "year subject grade")
    assert notices == ""

    path = tmp_path / "reference_scores.csv"
    draft = pd.read_csv(path).drop(columns=["mean_score", "sd_score", "proficient"])
    draft.merge(FIGURES).assign(proficient="50%").to_csv(path, index=False)
    filled = path.read_bytes()
    valueadded("init", tmp_path)
    assert path.read_bytes() == filled
    assert listed(read_as_configured(tmp_path)[0]["reference_scores"], f"{READ} proficient") == listed(
        FIGURES, f"{READ} proficient"
    )


def published_long():
    """With rows for a group and for all grades, a masked figure, and the district's own mean beside the state's."""
    rows = pd.DataFrame(
        {
            "School Year": (FIGURES["year"] - 1).astype(str) + "-" + (FIGURES["year"] % 100).astype(str),
            "Content Area": FIGURES["subject"].map({"ela": "English Language Arts", "math": "Mathematics"}),
            "Grade Level": "Grade " + FIGURES["grade"].astype(str),
            "Student Group": "All Students",
            "Number Tested": 61_000 + FIGURES.index,
            "District Mean Scale Score": FIGURES["mean_score"] + 9,
            "State Mean Scale Score": FIGURES["mean_score"].astype(str),
            "Std. Dev.": FIGURES["sd_score"].astype(str),
            "% Not Proficient": 49.5,
            "% Proficient or Above": 50,
        }
    )
    masked = {"State Mean Scale Score": "*", "Std. Dev.": "*"}
    return pd.concat(
        [rows, rows.assign(**{"Student Group": "Migrant"}, **masked), rows[:1].assign(**{"Grade Level": "All"})]
    )


def published_wide():
    wide = FIGURES.pivot(index=["year", "grade"], columns="subject", values=["mean_score", "sd_score"])
    return (
        wide.set_axis(["ELA Mean", "Math Mean", "ELA SD", "Math SD"], axis=1)
        .rename_axis(["Year", "Grade"])
        .reset_index()
    )


@pytest.mark.parametrize("layout", [published_long, published_wide])
def test_init_recognises_a_states_table_even_after_it_has_written_a_draft(tmp_path, layout):
    drafted(tmp_path, {"scores.csv": SCORES})
    tables, notices = drafted(tmp_path, {"Technical report, table 7.csv": layout()}, "--yes")
    assert listed(tables["reference_scores"], READ) == listed(FIGURES, READ)
    assert set(tables["reference_scores"]["proficient"].dropna()) <= {0.5}
    assert notices == ""


def by_place(*places):
    """The first place has the state's figures, and the others higher means."""
    rows = FIGURES.set_axis(["Year", "Subject", "Grade", "Mean Scale Score", "SD", "% Proficient"], axis=1)
    return pd.concat(
        rows.assign(School=school, District=district, **{"Mean Scale Score": rows["Mean Scale Score"] + 3 * at})
        for at, (district, school) in enumerate(places)
    )


@pytest.mark.parametrize("state", [("", ""), ("State", "All Schools"), ("All Districts", "Total")])
def test_init_finds_the_states_rows_among_its_districts(tmp_path, state):
    files = {"scores.csv": SCORES, "Means.csv": by_place(state, ("Apple", "Total"), ("Apple", "Silk"))}
    assert listed(drafted(tmp_path, files, "--yes")[0]["reference_scores"], READ) == listed(FIGURES, READ)


@pytest.mark.parametrize("others", [[], [("Apple", "Total"), ("Apple", "Silk")]])
def test_init_asks_which_place_is_the_state_if_only_its_name_could_say(tmp_path, others):
    SCORES.to_csv(tmp_path / "scores.csv", index=False)
    by_place(("Colorado", "All Schools"), *others).to_csv(tmp_path / "Means.csv", index=False)
    valueadded("init", tmp_path, "--yes", status=None)
    question = "the value of District that stands for all the state's students"
    assert question in valueadded("check", "--data", tmp_path, status=1).err
    valueadded("init", tmp_path, "--yes", "--answer", f"Means.csv: {question}", "Colorado")
    assert listed(read_as_configured(tmp_path)[0]["reference_scores"], READ) == listed(FIGURES, READ)


@pytest.mark.parametrize(("heading", "share"), [("% Met Expectations", None), ("% Met or Exceeded", 0.5)])
def test_one_levels_share_is_not_taken_for_all_who_are_proficient(tmp_path, heading, share):
    rows = FIGURES.set_axis(["Year", "Subject", "Grade", "Mean Scale Score", "SD", heading], axis=1)
    files = {"scores.csv": SCORES, "Means.csv": rows.assign(**{"% Exceeded Expectations": 0.2})}
    assert set(drafted(tmp_path, files, "--yes")[0]["reference_scores"]["proficient"].dropna()) == {share} - {None}


def test_a_file_of_students_with_the_states_mean_beside_each_score_is_scores(tmp_path):
    rows = SCORES.rename(columns={"student_id": "Student ID"}).assign(**{"State Average": 480, "State SD": 25})
    tables, _ = drafted(tmp_path, {"Results.csv": rows}, "--yes")
    assert len(tables["scores"]) == len(SCORES) and tables["reference_scores"]["mean_score"].isna().all()
