"""Each kind of page, opened from disk in a real browser."""

import re

import pandas as pd
import pytest

from tests.support.commands import valueadded
from valueadded.common.text import file_stem

PHONE = {"width": 375, "height": 740}


@pytest.fixture
def visit(browser):
    page, complaints = browser.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or complaints.append(request.url))

    def go(path):
        page.goto(path.as_uri())
        return page

    yield go
    page.close()
    assert complaints == []


def results(run, name):
    ids = dict.fromkeys(("school_id", "teacher_id", "pupil_id", "student_id"), str)
    return pd.read_csv(run.out / "2008" / f"{name}.csv", dtype=ids)


@pytest.fixture(scope="module")
def teacher(shared_run):
    rows = results(shared_run, "teacher_value_added").merge(
        results(shared_run, "variance_components")[["window", "subject", "mu"]]
    )
    return (
        rows[~rows["teacher_id"].str.startswith("CO:")]
        .query("years_taught == 3 and n_students > 50 and subject == 'math' and abs(value_added - mu) > 0.02")
        .iloc[0]
    )


@pytest.fixture(scope="module")
def pages(shared_run, teacher, tmp_path_factory):
    folder, reports = tmp_path_factory.mktemp("teachers"), shared_run.out / "2008" / "reports"
    valueadded("report", "--out", shared_run.out, "--year", 2008, "--all", "--to", folder)
    return {
        "overview": reports / "index.html",
        "teachers' school": reports / "schools" / f"{teacher.school_id}.html",
        "english school": reports / "schools" / "100001.html",
        "withheld school": reports / "schools" / "100008.html",
        "teacher": folder / f"{teacher.teacher_id}.html",
    }


def centred(teacher):
    value, lower, upper = (teacher[name] - teacher.mu for name in ("value_added", "lower", "upper"))
    return f"{value:+.2f} ({lower:+.2f} to {upper:+.2f})"


def test_the_overview_shows_the_tables_numbers_and_warnings_first(visit, pages, shared_run):
    page = visit(pages["overview"])
    components = page.get_by_role("table", name="Variance components").inner_text()
    for row in results(shared_run, "variance_components").itertuples():
        assert f"{row.total:.4f}\t{row.signal:.4f}" in components
    coefficient = results(shared_run, "student_coefficients").iloc[0]
    assert f"{coefficient.estimate:.4f}* ({coefficient.se:.4f})" in page.inner_text("main")
    failed = results(shared_run, "check_results").query("not passed")["detail"]
    assert page.locator("table").first.locator("td.long").all_inner_texts() == failed.tolist()


def test_the_school_list_can_be_searched_sorted_and_followed(visit, pages, shared_run):
    page, scores = visit(pages["overview"]), results(shared_run, "school_value_added").query("measure == 'ks2'")
    rows = page.locator("#school-list tbody tr:visible")
    for extreme in (scores["score"].min(), scores["score"].max()):
        page.get_by_role("button", name="Key stage 2").click()
        assert f"{extreme:.1f}" in rows.first.inner_text()
    page.fill("#search", "secondary school 0003")
    rows.get_by_role("link").click()
    assert page.inner_text("h1") == "Secondary School 0003"


def test_a_schools_page_shows_each_teacher_centred_with_an_interval(visit, pages, teacher):
    table = visit(pages["teachers' school"]).get_by_role("table", name="Mathematics")
    row = table.get_by_role("row").filter(has_text=teacher.teacher_id).filter(has_text="Three-year").inner_text()
    assert f"\t{teacher.n_students}\t{centred(teacher)}" in row
    assert "Grade total" in table.inner_text()


def test_an_english_schools_page_shows_its_score_or_why_not(visit, pages, shared_run):
    scores = results(shared_run, "school_value_added").set_index(["measure", "school_id"])
    row, text = scores.loc["ks2", "100001"], visit(pages["english school"]).inner_text("main")
    for shown in (
        f"{row.score:.1f}",
        f"({1000 + row.lower:.1f} to {1000 + row.upper:.1f})",
        f"{row.coverage:.1f}%",
        "2006–07",
        "Rough guide",
        "not with the nation",
    ):
        assert shown in text
    withheld = visit(pages["withheld school"]).locator("section").first
    assert "withheld because coverage is below 50%" in withheld.inner_text() and not withheld.locator("svg").count()


def test_a_teachers_report_shows_their_results_and_nobody_else(visit, pages, teacher, shared_run):
    text = visit(pages["teacher"]).inner_text("main")
    calibrated = results(shared_run, "teacher_calibrated").query("teacher_id == @teacher.teacher_id").iloc[-1]
    for shown in (
        centred(teacher),
        f"{teacher.percentile:.0f} (",
        f"{teacher.prior_rating:.2f}",
        f"({calibrated.lower:+.2f} to {calibrated.upper:+.2f})",
        "Girls",
    ):
        assert shown in text
    everyone = {
        member
        for team in results(shared_run, "teacher_value_added")["teacher_id"]
        for member in team.removeprefix("CO:").split("+")
    }
    assert {path.stem for path in pages["teacher"].parent.iterdir()} == everyone
    for path in pages["teacher"].parent.iterdir():
        source = path.read_text()
        assert {member for member in everyone if member in source} == {path.stem}


def test_no_page_names_a_pupil(pages, shared_run):
    source = "".join(
        path.read_text() for folder in ("overview", "teacher") for path in pages[folder].parent.rglob("*.html")
    )
    for table, column in (("scores", "student_id"), ("pupils", "pupil_id")):
        ids = pd.read_csv(shared_run.data / f"{table}.csv", dtype=str)[column].unique()[::10]
        assert [pupil for pupil in ids if pupil in source] == []


def test_pages_fit_a_phone_and_every_chart_has_text(visit, pages):
    for name, path in pages.items():
        page = visit(path)
        page.set_viewport_size(PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], name
        assert not page.locator("img:not([alt]), svg:not([aria-label], [aria-hidden]), th:not([scope])").count(), name
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)"), name
        assert not re.search(r"[a-z)]\.[A-Z“]", page.inner_text("body")), f"sentences run together on {name}"


def test_hostile_names_stay_text(visit, fresh):
    school, name = "../'; DROP TABLE x; --", "=1+1</title><img src=x onerror=alert(1)>"
    for table in ("pupils", "institutions"):
        rows = pd.read_csv(fresh.data / f"{table}.csv", dtype=str).replace("capping", school)
        rows.assign(name=name).to_csv(fresh.data / f"{table}.csv", index=False)
    valueadded(*fresh.run, "--year", 2004)
    reports = fresh.out / "2004" / "reports"
    page = visit(reports / "index.html")
    page.get_by_role("row").filter(has_text=school).get_by_role("link").click()
    assert page.url == (reports / "schools" / f"{file_stem(school)}.html").as_uri()
    assert page.inner_text("h1") == name and not page.locator("img").count()
    assert "= 1099.0" in valueadded("explain", "--out", fresh.out, "--year", 2004, "--school", school).out
    assert set(pd.read_excel(reports / "results.xlsx")["name"]) == {name}
