import numpy as np
import pandas as pd
import pytest

from checks.us import CHECKS
from pipelines.cli import main
from pipelines.terminal import unmodelled_years
from tests.support.classrooms import ONLY_NEW_YORK, YEAR, Typed, plain_district, write_folder
from valueadded import District, simulate_district
from valueadded.records.us.guards import two_ranges
from valueadded.records.us.subjects import resembles

GUARDS = {rule.name: rule for rule in CHECKS}
NOT_ABOUT_FAULTS = {"covariates_vary", "teachers_match_rosters", "year_has_results", "cohorts_are_steady"}
PLAIN = plain_district()
SCORES, ROSTERS = PLAIN["scores"], PLAIN["rosters"]
NOW, MATH = SCORES["year"] == YEAR, SCORES["subject"] == "math"


def scored(where, value):
    return {"scores": SCORES.assign(scale_score=SCORES["scale_score"].mask(where, value))}


def rostered(**columns):
    return {"rosters": ROSTERS.assign(**columns)}


def teachers(experience):
    return {"teachers": ROSTERS[["teacher_id", "year"]].drop_duplicates().assign(experience=experience)}


def result(name, changes, settings=None):
    return Typed(PLAIN | changes, ONLY_NEW_YORK | (settings or {})).result(GUARDS[name], YEAR)


ALGEBRA = NOW & MATH & ROSTERS["teacher_id"].isin(["t5-0", "t5-1"])
TWO_TESTS = scored(ALGEBRA, 1000 + 3 * SCORES["scale_score"])
LAST_YEARS = SCORES[~NOW].set_index(["student_id", "subject"])["scale_score"]
COPIED = SCORES.join(LAST_YEARS.rename("last"), on=["student_id", "subject"])["last"]

# Each guard, what provokes it, words that its message must have, and the settings that answer it.
BLOCKING = [
    ("scores_form_one_range", TWO_TESTS, "math grade 5 (84% of them near", {"checks": {"max_scale_separation": 50}}),
    (
        "roster_and_tested_grades_agree",
        rostered(grade=ROSTERS["grade"] + 1),
        "shift_years = 1",
        {"checks": {"max_grade_mismatch": 1}},
    ),
    (
        "roster_and_tested_grades_agree",
        {"rosters": plain_district(years=(YEAR - 1, YEAR, YEAR + 1))["rosters"].eval("year = year - 1")},
        "seem to be those of 2026",
        {"checks": {"max_grade_mismatch": 1}},
    ),
    *(
        ("students_are_linked", changes, words, {"checks": {"min_linked_share": 0}})
        for changes, words in [
            (rostered(school_id=None), "Neither the rosters nor the scores give their school"),
            (rostered(student_id="x" + ROSTERS["student_id"]), "same student ids"),
            (rostered(subject="core " + ROSTERS["subject"]), "map their subjects"),
            ({"rosters": ROSTERS[~NOW]}, "none for 2025"),
        ]
    ),
    (
        "some_students_have_earlier_scores",
        {"scores": SCORES.assign(student_id=SCORES["student_id"].mask(NOW, "x" + SCORES["student_id"]))},
        "Only 0 of 240",
        {"checks": {"min_linked_share": 0}},
    ),
    (
        "gains_could_be_real",
        scored(NOW & MATH & (ROSTERS["teacher_id"] == "t5-0"), SCORES["scale_score"] + 130),
        "math grade 5, the students of 1 teacher",
        {"checks": {"max_plain_gain": 5}},
    ),
    (
        "year_has_results",
        {name: rows[rows["student_id"].str.endswith("001")] for name, rows in PLAIN.items()},
        "No teacher, school or student",
        {"checks": {"allow_no_results": True}},
    ),
]
WARNINGS = [
    ("no_pile_at_the_floor", scored(SCORES.index % 40 == 0, 200), "24 scores at the lowest value, 200"),
    ("no_sentinel_scores", scored(SCORES.index == SCORES.index[-1], 999), "1 score of 999"),
    ("scores_differ_from_last_year", scored(MATH & NOW & COPIED.notna(), COPIED), "240 of 240 students equal last"),
    ("scores_match_last_year", {"scores": SCORES[NOW | (SCORES["student_id"] < "20200100")]}, "under 80%"),
    ("scores_match_rosters", {"rosters": ROSTERS[ROSTERS["school_id"] != "s0"]}, "are on a roster"),
    ("cohorts_are_steady", scored(NOW & MATH, SCORES["scale_score"] + 100), "math grade 4 and math grade 5"),
    (
        "subject_names_are_distinct",
        rostered(subject=ROSTERS["subject"].mask(ALGEBRA, "mth")),
        "'mth' (40 rows) is near",
    ),
    ("roster_subjects_are_tested", rostered(subject=ROSTERS["subject"].mask(ALGEBRA, "art")), "art (40)"),
    ("class_sizes_are_plausible", rostered(class_id=ROSTERS["student_id"]), "fewer than 5"),
    (
        "roster_grades_are_given",
        {"rosters": pd.concat([ROSTERS, ROSTERS[-1:].assign(grade=None)]).assign(subject="homeroom")},
        "1 homeroom row",
    ),
    ("roster_dates_are_in_the_year", rostered(start_date="2024-01-09", end_date="2025-05-06"), "input.dates"),
    ("rostered_students_are_claimed", rostered(term="Q1"), "under 70% of the year"),
    (
        "no_teacher_has_two_classes_at_once",
        rostered(teacher_id=ROSTERS["teacher_id"].replace("t4-0", "t4-1")),
        "1 teacher two full classes at once, with up to 40",
    ),
    ("experience_starts_at_1", teachers(0), "district.experience_starts_at = 0"),
    ("teachers_match_rosters", teachers(None), "24 of 24"),
    ("covariates_vary", {}, "free_lunch"),
    ("students_match_scores", {"students": SCORES[["student_id", "year"]][-5:]}, "have a row in students"),
]


@pytest.mark.parametrize(("name", "changes", "words", "settings"), BLOCKING, ids=[case[0] for case in BLOCKING])
def test_a_blocking_guard_names_the_cause_and_has_a_setting(name, changes, words, settings):
    found = result(name, changes)
    assert (found["severity"], found["passed"]) == ("error", False)
    assert words in found["detail"]
    assert result(name, changes, settings)["passed"]


@pytest.mark.parametrize(("name", "changes", "words"), WARNINGS, ids=[case[0] for case in WARNINGS])
def test_a_warning_names_the_cause(name, changes, words):
    found = result(name, changes)
    assert (found["severity"], found["passed"]) == ("warning", False)
    assert words in found["detail"]


def simulated(**options):
    tables = simulate_district(District(years=(YEAR - 1, YEAR), **options))
    return {name: tables[name] for name in ("scores", "rosters", "teachers")}


CLEAN = {
    "plain": lambda: PLAIN,
    "one class": lambda: plain_district(classes=1, size=12),
    "large classes": lambda: plain_district(classes=3, size=38),
    "elementary and middle schools": lambda: simulated(students=300, grades=(5, 7)),
    "two named tests": lambda: PLAIN | {"scores": TWO_TESTS["scores"].assign(test=np.where(ALGEBRA, "algebra", ""))},
    "schools and no rosters": lambda: {"scores": SCORES.assign(school_id=ROSTERS["school_id"])},
    "a course that mixes grades": lambda: PLAIN | rostered(grade=ROSTERS["grade"].mask(MATH, 5)),
    "levels for scores": lambda: PLAIN | scored(NOW | ~NOW, (SCORES["scale_score"] // 80).clip(5, 7)),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_guards_are_quiet_on_clean_data(kind):
    checked = Typed(CLEAN[kind]())
    results = (checked.result(rule, YEAR) for name, rule in GUARDS.items() if name not in NOT_ABOUT_FAULTS)
    assert [found["detail"] for found in results if not found["passed"]] == []


@pytest.mark.parametrize("draw", ["standard_normal", "random", "standard_exponential"])
def test_chance_never_splits_one_small_scale(draw):
    values = np.round(500 + 50 * getattr(np.random.default_rng(1), draw)(200 * 35))
    scores = pd.DataFrame({"grade": np.repeat(range(200), 35), "scale_score": values})
    assert two_ranges(scores.assign(subject="math", test="", season="spring"), [])["separation"].max() < 4


def test_courses_in_a_series_are_not_misspellings():
    assert resembles("algebra 2", ["algebra 1"]) is None
    assert resembles("geology", ["biology", "ela", "math"]) is None
    assert resembles("sci", ["science"]) == "science"
    assert resembles("readng", ["ela", "math"]) == "ela"


def test_check_stops_on_an_error_and_gives_it_once_for_all_years(tmp_path, capsys):
    data = write_folder(tmp_path / "data", PLAIN | rostered(grade=ROSTERS["grade"] + 1))
    assert main(["check", "--data", str(data), "--rows", str(tmp_path / "rows.csv")]) == 1
    said = capsys.readouterr()
    assert "Error for 2024 and 2025, rosters" in said.err
    assert "1 blocking check failed" in said.out
    assert "There are no results for 2024. It is the first year with scores." in said.out
    assert ROSTERS["student_id"].iloc[0] not in said.err + said.out
    assert ROSTERS["student_id"].iloc[0] in (tmp_path / "rows.csv").read_text(encoding="utf-8")


def test_every_tested_year_that_is_not_modelled_says_why():
    checked = Typed(plain_district(years=(2018, 2019, 2021, 2022), classes=1, size=3), ONLY_NEW_YORK)
    first, gap = unmodelled_years(checked.years, checked.settings)
    assert first == "There are no results for 2018. It is the first year with scores."
    assert gap.startswith("There are no results for 2021. There are no scores for 2020. The teacher model needs")

    listed = checked.memory.loader.exclusions(2022, checked.years, checked.settings)
    reasons = listed.query("kind == 'year'")["reason"]
    assert reasons.str.startswith("2021 is not modelled. There are no scores for 2020.").tolist() == [True]
