"""What a run leaves in its publication and in Dagster."""

import json
import re

from tests.support.dagster_runs import shown
from tests.support.examples import read_text


def test_warnings_are_published_with_what_each_check_measured(shared_run):
    checks = read_text(shared_run.out / "2008" / "check_results.csv")
    failed = checks[checks["passed"] == "false"]
    assert "full_model_is_fitted" in set(failed["check"]) and set(failed["severity"]) == {"warning"}
    assert len(json.loads((shared_run.out / "2008" / "manifest.json").read_text(encoding="utf-8"))["checks"]) == len(
        checks
    )
    declared = (
        checks.query("check == 'schema_keys_and_ranges' and data_year == '2008'")
        .set_index("asset")["measured"]
        .map(json.loads)
    )
    assert declared["scores"]["rows judged"] == declared["scores"]["rows"] > 1000
    suites = json.loads((shared_run.out / "2008" / "expectations.json").read_text(encoding="utf-8"))
    assert {suite["asset"] for suite in suites} == set(declared.index)


def test_a_materialisation_shows_counts_and_a_plot(shared_run):
    result = shown(shared_run, "teacher_value_added", 2008)
    rows = len((shared_run.out / "2008" / "teacher_value_added.csv").read_text(encoding="utf-8").splitlines()) - 1
    assert result["dagster/partition_row_count"] == rows
    assert "data:image/svg+xml" in result["plot"]


def test_the_ui_counts_a_years_warnings_as_the_index_of_years_does(shared_run):
    counts = re.findall(r'"Warnings">(\d+)', (shared_run.out / "index.html").read_text(encoding="utf-8"))
    assert [shown(shared_run, "publication", year)["warnings"] for year in (2008, 2007)] == list(map(int, counts))


def test_our_own_words_are_ascii_so_no_file_needs_a_byte_order_mark(shared_run):
    assert [path.name for path in shared_run.out.rglob("*.csv") if not path.read_bytes().isascii()] == []
