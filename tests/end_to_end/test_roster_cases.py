"""Made-up folders that could credit the wrong teacher, each with its right outcome."""

import tomllib

import pandas as pd
import pytest

from tests.support.commands import edit, valueadded
from tests.support.exports import read_as_configured, roster_case
from tests.support.reading import listed
from valueadded import compute, load_settings, read_tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def case(tmp_path):
    def prepared(name):
        folder = roster_case(name, tmp_path)
        if not (folder / "valueadded.toml").exists():
            valueadded("init", folder)
        return folder

    return prepared


def checked(folder, status=0):
    return valueadded("check", "--data", folder, "--rows", folder.parent / "rows.csv", status=status).err


def computed(folder):
    """With the folder's configuration, and the growth model alone."""
    configuration = tomllib.loads((folder / "valueadded.toml").read_text(encoding="utf-8"))
    return compute(folder, load_settings(configuration | {"methods": ["growth"]}))


def credited(folder):
    """The students' worth of shares in each subject, by the first two letters of the teacher's id."""
    shares = computed(folder)["shares"]
    return shares.groupby(["subject", shares["teacher_id"].str[:2]])["share"].sum().to_dict()


def with_setting(folder, text):
    with (folder / "valueadded.toml").open("a") as configuration:
        configuration.write(f"\n{text}\n")
    return folder


@pytest.mark.parametrize(
    "name",
    [
        *("foreign-language-counted-as-ela", "title-overrules-sced-code", "oneroster-section-ids-within-school"),
        *("oneroster-classes-without-terms", "sds-21-layout", "clever-layout"),
    ],
)
def test_each_student_has_one_teacher_in_each_tested_subject(case, name):
    results = compute(case(name))  # With every method, since none may trip over these rosters.
    shares = results["shares"]
    assert len(shares) == 336 and set(shares["share"]) == {1} and set(shares["year"]) == {2025}
    assert (shares["teacher_id"].str[1] == shares["subject"].str[0]).all()
    assert shares.groupby("teacher_id").size().tolist() == [14] * 24
    assert results["teacher_growth"]["teacher_id"].nunique() == 24


def test_the_homerooms_have_english_until_the_user_gives_it_to_the_library(case):
    folder = case("library-special-takes-all-ela")
    results = computed(folder)
    assert credited(folder) == {("ela", "Th"): 168, ("math", "Th"): 168}
    assert listed(results["class_subjects"], "title subject decided_by n_classes n_students") == [
        ("Homeroom", "homeroom", "class type", 12, 168),
        ("Library and Digital Literacy", None, "nothing", 12, 168),
    ]
    assert "count for no tested subject" in results["exclusions"].query("teacher_id == 'TlS0'")["reason"].item()
    said = checked(folder)
    assert "might be one: 'Library and Digital Literacy' (ela)" in said and "a few people get" not in said

    edit(folder / "class_titles.csv", "Literacy,,none", "Literacy,,ela")
    valueadded("init", folder)
    assert "put your own choice under subject" in checked(folder)

    edit(folder / "class_titles.csv", "Literacy,,", "Literacy,Reading,")
    edited = (folder / "class_titles.csv").read_text(encoding="utf-8")
    valueadded("init", folder)
    assert (folder / "class_titles.csv").read_text(encoding="utf-8") == edited
    assert credited(folder) == {("ela", "Tl"): 168, ("math", "Th"): 168}
    said = checked(folder)
    assert "In 3 schools, a few people get nearly all of ela" in said and "might be one" not in said

    edit(folder / "class_titles.csv", "Reading,", "mth,")
    assert "class_titles.csv, column subject: no such subject" in checked(folder, status=1)


def test_a_second_class_for_most_students_draws_a_warning(case):
    folder = case("foreign-language-counted-as-ela")
    assert "two teachers at once" not in checked(folder)
    edit(folder / "class_titles.csv", "Spanish I,,", "Spanish I,ela,")
    assert "In 3 schools, most students have two teachers at once in ela" in checked(folder)


def test_two_students_with_one_id_are_named_and_count_for_neither_teacher(case):
    folder = case("oneroster-two-students-one-state-id")
    assert "row 2: 'ST7000'\n    row 102: 'ST7000'" in checked(folder)
    shares = computed(folder)["shares"]
    assert "ST7000" not in set(shares["student_id"]) and shares["student_id"].nunique() == 168
    notices = read_as_configured(folder)[1]  # These are published.
    assert "users.csv, column identifier, rows 2, 102" in notices and "ST7000" not in notices


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("school-ids-differ-between-tables", "has '090', '091', '092', and enrollments.csv has 'S0', 'S1', 'S2'"),
        ("oneroster-delta", "oneroster-delta/manifest.csv, column value: this is a delta export"),
        ("oneroster-one-bad-date", "enrollments.csv, column endDate: not a known date.\n    row 42: '0000-00-00'"),
    ],
)
def test_what_cannot_be_trusted_is_refused_in_the_users_terms(case, name, said):
    folder = case(name)
    assert said in checked(folder, status=1)
    valueadded("init", folder)
    refusal = checked(folder, status=1)
    assert said in refusal and "query" not in refusal


def test_an_end_date_is_the_first_day_after_under_release_2s_configuration_too(case):
    folder = case("oneroster-exclusive-end")
    for _ in ("as release 2 configured it", "as init now does"):
        mover = read_tables(folder)["rosters"].query("student_id == '1' and teacher_id == 'TA'")
        assert mover["end_date"].item() == pd.Timestamp("2024-10-30")
        shares = compute(folder)["shares"].query("student_id == '1'").set_index("teacher_id")["share"]
        assert shares.to_dict() == pytest.approx({"TA": 58 / 284, "TB": 226 / 284})
        valueadded("init", folder)


def test_release_2s_query_is_obeyed_with_a_warning_once_it_has_been_edited(case):
    assert "a query that an earlier `valueadded init` wrote" in checked(
        with_setting(case("oneroster-exclusive-end"), "#")
    )


def test_finished_classes_count_though_they_are_inactive(case):
    found = credited(case("oneroster-ended-classes-marked"))
    assert found == pytest.approx({("ela", "Te"): 168, ("math", "Tg"): 84, ("math", "Tm"): 84}, abs=1)


def test_a_coach_on_every_roster_draws_a_warning_and_can_be_left_out(case):
    folder = case("oneroster-coach-in-every-class")
    assert "set district.leave_out_schoolwide_staff = true" in checked(folder)
    with_setting(folder, "[district]\nleave_out_schoolwide_staff = true")
    assert credited(folder) == {("ela", "Te"): 168, ("math", "Tm"): 168}
    assert "nearly every roster in" not in checked(folder)


def test_a_course_that_ends_in_the_fall_gives_its_teachers_results(case):
    folder = case("fall-block-course")
    assert "In algebra, 60 scores from before the spring ended the course" in checked(folder)
    results = computed(folder)["teacher_growth"].query("subject == 'algebra' and window == 1")
    assert results["n_students"].tolist() == [20] * 6
    (folder / "valueadded.toml").unlink()
    assert "list the subject in growth.courses" in checked(folder)


def test_sgp_keeps_the_test_of_the_students_own_grade(case):
    folder = case("sgp-two-grades-one-year")
    scores = read_as_configured(folder)[0]["scores"]
    assert listed(scores.query("student_id == '7000' and year == 2025"), "subject grade scale_score") == [
        ("ela", 4, 481),
        ("math", 4, 528),
    ]
    assert len(scores) == 672 and (scores.groupby(["student_id", "year"])["grade"].nunique() == 1).all()


def test_sgp_knows_free_and_reduced_lunch(case):
    assert read_as_configured(case("sgp-unknown-flag-labels"))[0]["students"]["free_lunch"].mean() == 0.5


def test_sgp_keeps_one_named_school_whole_and_warns_of_the_proposal(case):
    folder = case("sgp-one-school-two-districts")
    assert set(read_as_configured(folder)[0]["scores"]["school_id"]) == {"S0", "S1", "S2"}
    assert "options.schools_numbered_by_district is false" in read_as_configured(folder)[1]


def test_sgps_wide_layout_gives_a_score_for_each_year(case):
    scores = read_as_configured(case("sgp-wide-layout"))[0]["scores"]
    assert len(scores) == 336
    assert listed(scores.query("student_id == '7000'"), "year grade scale_score") == [(2024, 3, 492), (2025, 4, 481)]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        (
            "map-results-alone",
            "AssessmentResults.csv: not read, though it seems to be from MAP Growth. StudentsBySchool",
        ),
        (
            "unrecognised-file-not-named",
            "benchmark.csv: not read, though it seems to be from Renaissance Star",
        ),
    ],
)
def test_init_says_why_it_cannot_use_a_file_and_writes_nothing(tmp_path, name, said):
    folder = roster_case(name, tmp_path)
    assert said in valueadded("init", folder, status=1).err
    assert len(list(folder.iterdir())) == 1
