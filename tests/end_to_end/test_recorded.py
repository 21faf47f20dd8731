"""What a run leaves in its publication and in Dagster."""

import json

import dagster as dg

from tests.support.dagster_runs import instance_of
from tests.support.examples import read_text


def test_warnings_are_published_with_what_each_check_measured(shared_run):
    checks = read_text(shared_run.out / "2008" / "check_results.csv")
    failed = checks[checks["passed"] == "false"]
    assert "full_model_is_fitted" in set(failed["check"]) and set(failed["severity"]) == {"warning"}
    assert len(json.loads((shared_run.out / "2008" / "manifest.json").read_text())["checks"]) == len(checks)
    declared = (
        checks.query("check == 'schema_keys_and_ranges' and data_year == '2008'")
        .set_index("asset")["measured"]
        .map(json.loads)
    )
    assert declared["scores"]["rows judged"] == declared["scores"]["rows"] > 1000
    suites = json.loads((shared_run.out / "2008" / "expectations.json").read_text())
    assert {suite["asset"] for suite in suites} == set(declared.index)


def test_a_materialisation_shows_counts_and_a_plot(shared_run):
    with instance_of(shared_run) as instance:
        shown = instance.get_latest_materialization_event(
            dg.AssetKey("teacher_value_added")
        ).asset_materialization.metadata
    rows = len((shared_run.out / "2008" / "teacher_value_added.csv").read_text().splitlines()) - 1
    assert shown["dagster/partition_row_count"].value == rows
    assert "data:image/svg+xml" in shown["plot"].value


def test_our_own_words_are_ascii_so_no_file_needs_a_byte_order_mark(shared_run):
    assert [path.name for path in shared_run.out.rglob("*.csv") if not path.read_bytes().isascii()] == []
