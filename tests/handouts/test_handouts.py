"""What each reader is given, against the rosters and the tables."""

import html
import re

import pandas as pd
import pytest

from tests.support.classrooms import YEAR, plain_district
from tests.support.examples import read_text
from tests.support.pages import Published, with_settings

HEADLINES = {"growth": "Growth model", "teacher": "New York's teacher model", "percentiles": "Growth percentiles"}


def text_of(path):
    if path.suffix == ".xlsx":
        return " ".join(sheet.to_csv() for sheet in pd.read_excel(path, None, dtype="str").values())
    return html.unescape(re.sub(r"(?s)<style>.*?</style>|<script>.*?</script>", "", path.read_text(encoding="utf-8")))


@pytest.fixture(scope="module", params=HEADLINES)
def edition(request, published, tmp_path_factory):
    """A headline, the year under it, and its handouts. Each student is named after their id."""
    year = with_settings(published, dict.fromkeys(("school", "progress8", "level3"), False), headline=request.param)
    names = {student: f"Name{student}" for student in published.rows("scores")["student_id"]}
    return request.param, year, year.handouts(tmp_path_factory.mktemp("handouts"), names)


@pytest.fixture(scope="module")
def posts(published):
    return published.rows("rosters", [2022, 2023, 2024]).dropna(subset="teacher_id")[
        ["year", "teacher_id", "school_id"]
    ]


def test_a_heads_folder_holds_nothing_of_another_schools_people(edition, published, posts):
    _, _, folder = edition
    scores, now = published.rows("scores", [2022, 2023, 2024]), posts.query("year == 2024")
    schools = published.rows("schools").set_index("school_id")["name"]
    assert (posts.groupby("teacher_id")["school_id"].nunique() > 1).any(), "some teacher should have moved"
    for school, staff in now.groupby("school_id")["teacher_id"]:
        own = folder / "schools" / school
        files = [path for path in own.rglob("*") if path.is_file()]
        text = " ".join([*map(text_of, files), *(path.name for path in files)])
        words = set(re.findall(r"\w+", text))
        tested = set(scores.query("year == 2024 and school_id == @school").dropna(subset="scale_score")["student_id"])
        assert words & set(posts["teacher_id"]) == set(staff)
        assert words & set(scores["student_id"]) == tested == {word[4:] for word in words if re.match(r"Name\d", word)}
        assert [name for name in schools.drop(school) if re.search(rf"{name}\b", text)] == []
        for page in (path for path in files if path.suffix == ".html"):
            targets = [(page.parent / link).resolve() for link in re.findall(r'<a href="([^"]*)"', text_of(page))]
            assert set(targets) <= set(files)


def test_every_rostered_teacher_and_no_leaver_gets_a_page_a_rating_and_a_row_to_send(edition, posts):
    _, year, folder = edition
    rostered, recipients = set(posts.query("year == 2024")["teacher_id"]), read_text(folder / "recipients.csv")
    assert set(year.rows("teacher_composite")["teacher_id"]) - rostered, "some leaver should have a result"
    assert {path.stem for path in (folder / "teachers").iterdir()} == rostered
    assert sorted(year.rows("teacher_ratings")["teacher_id"]) == sorted(rostered)
    assert list(recipients) == ["role", "id", "name", "email", "file"]
    assert recipients.groupby("role")["id"].agg(set).to_dict() == {
        "board": {""},
        "head": set(posts["school_id"]),
        "teacher": rostered,
    }
    assert all((folder / file).is_file() for file in recipients["file"])


def test_only_the_headline_speaks(edition):
    headline, _, folder = edition
    text = " ".join(map(text_of, folder.rglob("*.html")))
    assert [name for name, title in HEADLINES.items() if title in text] == [headline]
    assert not re.search("Another method|which can happen because|[Ll]ike the school", text)


def test_a_teachers_page_gives_their_rating_or_its_one_sentence(edition):
    headline, year, folder = edition
    ratings = year.rows("teacher_ratings")
    assert set(ratings["method"]) == {headline} and set(ratings["value_added"].isna()) == {True, False}
    assert ratings["verdict"].isna().equals(ratings["reason"].notna())
    written = (lambda value: f"{value:.1f}".removesuffix(".0")) if headline == "percentiles" else "{:.2f}".format
    for row in ratings.itertuples():
        main = re.sub("<[^>]*>", "", text_of(folder / "teachers" / f"{row.teacher_id}.html").split("main>")[1][:-2])
        if pd.notna(row.value_added):
            assert all(written(abs(value)) in main for value in (row.value_added, row.lower, row.upper))
        else:
            assert main.strip() == row.reason


def test_the_growth_rating_is_the_result_over_all_subjects_and_years(published):
    figures = ["n_students", "value_added", "lower", "upper", "verdict"]
    ratings = published.rows("teacher_ratings").dropna(subset="value_added").set_index("teacher_id")[figures]
    composite = published.rows("teacher_composite").query("window == 3").set_index("teacher_id")[figures]
    pd.testing.assert_frame_equal(ratings, composite.loc[ratings.index], check_dtype=False)


def test_new_yorks_rating_is_the_mean_of_a_teachers_classes_by_their_students(published, result):
    ratings = with_settings(published, headline="teacher").rows("teacher_ratings").set_index("teacher_id")
    rows = published.rows("teacher_value_added").query("window == 3")
    own, rating = rows[rows["teacher_id"].str.contains(result.teacher_id)], ratings.loc[result.teacher_id]
    means = own["n_students"] @ own[["value_added_centred", "lower_centred", "upper_centred"]] / own["n_students"].sum()
    assert len(own) > 1 and rating[["value_added", "lower", "upper"]].tolist() == pytest.approx(means.tolist())
    assert rating["n_students"] == own["n_students"].sum()


def test_the_board_has_every_school_by_name_and_no_teacher_setting_or_checksum(edition, published, posts):
    text = text_of(edition[2] / "board.html")
    assert all(f">{name}<" in text for name in published.rows("schools")["name"])
    assert "Are scores improving?" in text and "How did groups of students grow?" in text
    words = re.sub("<[^>]*>", " ", text)
    assert set(posts["teacher_id"]).isdisjoint(re.findall(r"\w+", words)) and "<a " not in text
    assert re.findall(r"\b[0-9a-f]{12}\b|\b[a-z]+[_.][a-z]+", words) == []


def test_your_school_is_this_years_for_a_teacher_who_moved(site, published, posts):
    results = published.rows("school_growth").query("window == 3 and grade.isna() and subject == 'math'")
    taught = posts[posts["teacher_id"].isin(published.rows("teacher_growth").query("subject == 'math'")["teacher_id"])]
    moved = taught[taught.groupby("teacher_id")["school_id"].transform("nunique") > 1].query("year == 2024")
    assert len(moved)
    for row in moved.drop_duplicates().merge(results, on="school_id").itertuples():
        shown = re.findall(r"(?s)Your school <small>([\d,]+) test scores", text_of(site.teacher(row.teacher_id)))
        assert f"{row.n_students:,}" in shown


def test_a_published_page_lists_this_years_teachers_alone(site, posts):
    for school, staff in posts.query("year == 2024").groupby("school_id")["teacher_id"]:
        listed = set(re.findall(r"\w+", text_of(site.school(school)))) & set(posts["teacher_id"])
        assert listed and listed <= set(staff)


def test_an_appeals_steps_add_up_from_its_students_to_its_rating(published):
    rating = published.rows("teacher_ratings").nlargest(1, "n_students").iloc[0]
    shares = published.rows("shares").query("teacher_id == @rating.teacher_id")
    students = shares[["subject", "student_id"]].drop_duplicates().merge(published.rows("student_growth"))
    names = {student: f"<Name{student}>" for student in students["student_id"]}
    answer = published.explain("teacher", rating.teacher_id, names)
    opening = answer.as_html().decode().partition('id="contents"')[0]
    cells = re.findall(r"<td>&lt;Name(\d+)&gt;</td><td>(\d+)</td><td>(\d+)</td>", opening)
    expected = [(row.student_id, f"{row.expected_score:.0f}", f"{row.actual_score:g}") for row in students.itertuples()]
    assert sorted(cells) == sorted(expected) and "Name0" not in str(answer.data)

    steps = " ".join(answer.summary.steps)
    raw, percent, kept, borrowed, total = (
        float(re.search(pattern.replace("#", r"([-+]?\d+\.\d+)"), steps)[1])
        for pattern in ("came to #", "only #%", "which is #", "comes to #", "make #")
    )
    assert raw * percent / 100 == pytest.approx(kept, abs=0.0015)
    assert kept + borrowed == pytest.approx(total, abs=0.0015) and total == round(rating.value_added, 3)


@pytest.mark.parametrize("headline", HEADLINES)
def test_an_appeal_opens_with_the_headline_or_with_why_it_has_no_result(published, headline, result):
    year = with_settings(published, headline=headline)
    opening = year.explain("teacher", result.teacher_id).summary
    units = {"growth": "standard deviations", "teacher": "proficiency ratings", "percentiles": "median growth"}
    assert opening.results[0].unit.startswith(units[headline]) and opening.steps and opening.students
    rating = year.rows("teacher_ratings").set_index("teacher_id").loc[result.teacher_id, "value_added"]
    on_file = f"{rating:.1f} median" if headline == "percentiles" else f"{rating:+.2f}"
    assert on_file in " ".join(opening.steps)
    without = year.rows("teacher_ratings").query("reason.str.startswith('There is no result')").iloc[0]
    assert [each.sentence for each in year.explain("teacher", without.teacher_id).summary.results] == [without.reason]


def test_an_appeal_says_which_team_has_no_result(published):
    teams = published.rows("teacher_exclusions").query("teacher_id.str.startswith('CO:')")
    one, other, *_ = teams["teacher_id"].iloc[0].removeprefix("CO:").split("+")
    assert re.search(rf"grade \d, school \d+ +with .*teacher {other}", published.explain("teacher", one).as_text())


@pytest.mark.parametrize("headline", ["growth", "teacher"])
def test_a_rating_from_earlier_years_says_so_to_hr_the_teacher_and_an_appeal(headline, tmp_path):
    tables = plain_district(years=(YEAR - 2, YEAR - 1, YEAR))
    rosters = tables["rosters"]
    now = rosters["year"] == YEAR
    moved = rosters["teacher_id"].mask(now, rosters["teacher_id"].replace({"t5-0": "new", "t4-0": "t5-0"}))
    settings = {"methods": [headline]}
    year = Published(tables | {"rosters": rosters.assign(teacher_id=moved)}, YEAR, settings)
    cautions = year.rows("teacher_ratings").set_index("teacher_id")["caution"]
    assert cautions.index[cautions.str.contains("earlier years")].tolist() == ["t5-0"]
    assert "rests mostly or wholly on earlier years" in text_of(*year.teacher_reports(tmp_path, "t5-0"))
    assert year.explain("teacher", "t5-0").summary.cautions == [cautions["t5-0"]]
