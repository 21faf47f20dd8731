"""An analyst's and an auditor's jobs in the real UI, on one district whose output folder starts empty."""

import hashlib
import re
from dataclasses import replace
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import valueadded as library
from tests.support.commands import configure, contents, valueadded
from tests.support.dagster_runs import failures, history, materialise, read_input, shown
from tests.support.districts import SMALL, inputs_of
from tests.support.examples import read_text, save
from tests.support.ui import (
    PATIENCE,
    eventually,
    has_finished,
    latest_checks,
    node,
    serving,
    unsynced,
    years_checked,
    years_materialised,
    years_offered,
)

UP_TO_DATE = "publication.is_up_to_date"
METHODS = 'methods = ["teacher"]'
IMPOSSIBLE = """[[expectations]]
table = "scores"
name = "impossible"
expectation = "expect_column_values_to_be_null"
arguments = { column = "grade" }
blocking = true"""


@pytest.fixture(scope="module")
def ui(tmp_path_factory):
    root = tmp_path_factory.mktemp("ui")
    district = library.simulate_district(replace(SMALL, years=(2022, 2024)), seed=3)
    data = configure(save(inputs_of(district), root / "data"), METHODS)
    run = SimpleNamespace(root=root, data=data, out=root / "out")
    with serving(run) as run.address:
        yield run
    assert "DEBUG" not in (root / "ui.log").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def page(ui, browser):
    page, requests = browser.new_page(viewport={"width": 1500, "height": 900}), []
    page.set_default_timeout(PATIENCE)
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "data:", "blob:"))] == []


@pytest.fixture(scope="module")
def first_run(ui, page):
    """A newcomer materialises 2024 by clicking. This is what the UI then shows."""
    page.goto(f"{ui.address}/locations/valueadded/jobs/value_added")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_text("Select a partition or create one").click()
    page.get_by_role("menuitem", name="2024").click()
    page.get_by_text("Launch runs to materialize").click()  # Closes the list of years.
    page.get_by_role("button", name="Launch 1 run").click()
    page.get_by_text("Launched run").wait_for()
    page.goto("about:blank")  # The graph would poll the server all through the run.
    eventually(lambda: has_finished(ui.address))
    assert [run[:2] for run in history(ui)] == [(2024, "SUCCESS")]
    return SimpleNamespace(
        checks=latest_checks(ui.address),
        years={asset: years_materialised(ui.address, asset) for asset in ("student_models", "publication")},
        results=read_text(ui.out / "2024" / "check_results.csv").query("asset != 'input_data'"),
    )


@pytest.fixture(scope="module")
def both_years(ui, first_run):
    """2023 and 2024 are published and up to date, and each test leaves them so."""
    assert materialise(ui, 2023).success


def correct_a_score(ui, year, to=None):
    """Returns the score's row in the file, and its student."""
    scores = read_text(ui.data / "scores.csv")
    at = scores.query(f"year == '{year}' and grade == '4' and scale_score != ''").index[5]
    scores.loc[at, "scale_score"] = to or str(float(scores.loc[at, "scale_score"]) + 1)
    save({"scores": scores}, ui.data)
    return at + 2, scores.loc[at, "student_id"]


def test_after_a_first_run_each_check_shows_the_chosen_years_result(first_run):
    assert first_run.years["student_models"] == ["2023", "2024"]  # So the run checked 2023 as well.
    for row in first_run.results.query("data_year == '2024'").itertuples():
        check = first_run.checks[f"{row.asset}.{row.check}"]
        assert (check["year"], check["status"] == "SUCCEEDED") == ("2024", row.passed == "true"), row
    assert {check["year"] for name, check in first_run.checks.items() if not name.startswith("input_data")} == {"2024"}


def test_a_year_that_was_never_published_is_not_green(first_run):
    assert first_run.years["publication"] == ["2024"]


def test_a_correction_to_the_later_year_leaves_the_earlier_one_fresh(ui, both_years):
    correct_a_score(ui, 2024)
    eventually(lambda: node(ui.address, "input_data", "staleStatus") == {"staleStatus": "STALE"})
    assert years_offered(ui.address) == ["2023", "2024"]
    assert materialise(ui, 2024).success
    assert node(ui.address, "input_data", "staleStatus") == {"staleStatus": "FRESH"}
    assert unsynced(ui.address, 2023) == unsynced(ui.address, 2024) == set()
    assert latest_checks(ui.address)[UP_TO_DATE]["status"] == "SUCCEEDED"


def test_a_correction_to_the_earlier_year_marks_the_later_one_until_it_is_published_again(ui, page, both_years):
    def assert_outdated():
        check = latest_checks(ui.address)[UP_TO_DATE]
        assert (check["status"], check["year"]) == ("FAILED", "2024")
        assert (
            "2024 is out of date" in check["description"] and "scores for 2023, in scores.csv" in check["description"]
        )

    correct_a_score(ui, 2023)
    assert read_input(ui).success
    assert_outdated()
    assert "spring_scores" in unsynced(ui.address, 2023)

    assert materialise(ui, 2023).success
    assert_outdated()
    assert unsynced(ui.address, 2023) == set()
    assert years_checked(ui.address, "publication", "is_up_to_date") == {"passed": ["2023"], "failed": ["2024"]}

    sound = (ui.data / "scores.csv").read_bytes()
    correct_a_score(ui, 2024, to="6x0")
    assert not materialise(ui, 2024).success
    (ui.data / "scores.csv").write_bytes(sound)
    assert_outdated()

    configure(ui.data, f"{METHODS}\n{IMPOSSIBLE}")
    assert read_input(ui).success and "scores.impossible failed" in failures(materialise(ui, 2024, "publication"))
    configure(ui.data, METHODS)
    assert_outdated()
    for view in ("checks&checkDetail=is_up_to_date", "partitions&partition=2024"):
        page.goto(f"{ui.address}/assets/publication?view={view}")
        expect(page.get_by_text("2024 is out of date").first).to_be_visible(timeout=PATIENCE)
        page.goto("about:blank")

    assert materialise(ui, 2024).success
    assert latest_checks(ui.address)[UP_TO_DATE]["status"] == "SUCCEEDED" and unsynced(ui.address, 2024) == set()
    page.goto(f"{ui.address}/assets/publication?view=partitions&partition=2024")
    expect(page.get_by_text("years of data")).to_be_visible(timeout=PATIENCE)
    assert "out of date" not in page.inner_text("body")
    page.goto("about:blank")
    valueadded("verify", "--out", ui.out, "--data", ui.data)


def test_a_refusal_gives_the_file_row_column_and_cause_and_no_pupils_data(ui, page, both_years):
    sound = (ui.data / "scores.csv").read_bytes()
    row, student = correct_a_score(ui, 2024, to="6x0")
    try:
        run, where = materialise(ui, 2024), f"scores.csv, column scale_score, row {row}: not a number"
        check = latest_checks(ui.address)["input_data.input_is_accepted"]
        assert check["status"] == "FAILED" and where in check["description"] and where in failures(run)
        page.goto(f"{ui.address}/runs/{run.run_id}")
        expect(page.get_by_text(where).first).to_be_visible(timeout=PATIENCE)
        page.goto("about:blank")
        assert years_offered(ui.address) == ["2023", "2024"]
    finally:
        (ui.data / "scores.csv").write_bytes(sound)
    said = f"{check} {[(event.message, event.event_specific_data) for event in run.all_events]}"
    assert "OutputNotFound" not in said and "6x0" not in said and student not in said
    assert read_input(ui).success


def test_one_result_names_its_years_its_files_and_its_release(ui, both_years):
    files = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in ui.data.glob("*.csv")}
    result = shown(ui, "teacher_value_added", 2024)
    assert (result["years of data"], result["release"]) == ("2022, 2023, 2024", library.__version__)
    assert set(result["source files"].split(", ")) == files.keys()
    rosters = read_text(ui.data / "rosters.csv")
    by_year = "; ".join(f"{year}: {rows:,}" for year, rows in rosters.groupby("year").size().items())
    assert f"| rosters.csv | rosters | {by_year} | {files['rosters.csv']} |" in result["source files in full"]
    assert result["computed by"].startswith("teacher_results in valueadded/methods/nyc/results.py, line")
    z_scores = shown(ui, "z_scores", 2023)
    assert (z_scores["years of data"], z_scores["source files"]) == ("2023", "rosters.csv, scores.csv")
    read = shown(ui, "input_data")
    assert f"| rosters.csv | rosters | {len(rosters):,} |" in read["rows"] and files["rosters.csv"] in read["checksums"]


def test_an_assets_page_leads_to_its_code_and_the_publication_to_its_pages(ui, page, both_years):
    page.goto(f"{ui.address}/assets/z_scores")
    for text in (
        "z = (score − mean score)",
        re.compile(r"standardise in valueadded/methods/nyc/z_scores.py, line \d+"),
    ):
        expect(page.get_by_text(text).first).to_be_visible(timeout=PATIENCE)
    link = node(ui.address, "publication", "metadataEntries {... on UrlMetadataEntry {url}}")["metadataEntries"]
    page.goto(next(entry["url"] for entry in link if entry))
    page.get_by_role("link", name="2023–24").first.click()
    assert page.url.endswith("/2024/reports/index.html") and "2023–24" in page.title()
    page.goto("about:blank")


def test_no_students_id_is_in_dagsters_history(ui, both_years):
    words = set(re.findall(rb"[\w.]+", b" ".join(contents(ui.out / ".dagster").values())))
    assert b"scores.csv" in words
    assert words.isdisjoint(each.encode() for each in read_text(ui.data / "students.csv")["student_id"])
