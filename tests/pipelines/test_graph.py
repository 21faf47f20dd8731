import os
import re
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest

from assets.catalog import definitions
from assets.lineage import copied_from
from checks.catalog import method_checks
from tests.support.dagster_runs import definitions_for
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.core.step import reads, step
from valueadded.store.versions import own_code_version
from valueadded.store.workspace import Workspace

SNAPSHOT = Path(__file__).with_name("asset_graph.txt")


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    empty = tmp_path_factory.mktemp("empty")
    return definitions_for(Workspace.at(CATALOG, empty / "data", empty / "out")).resolve_asset_graph()


def test_the_asset_graph_is_as_reviewed(graph):
    lines = [
        " ".join([node.key.path[0], f"({node.group_name})", *sorted(parent.path[0] for parent in node.parent_keys)])
        for node in sorted(graph.asset_nodes, key=lambda node: node.key)
    ]
    if os.environ.get("UPDATE_SNAPSHOT"):
        SNAPSHOT.write_text("\n".join([*lines, ""]))
    assert lines == SNAPSHOT.read_text(encoding="utf-8").splitlines(), "If this is meant, run make snapshots."


def test_every_asset_is_described_and_all_that_come_in_or_go_out_are_checked(graph):
    for node in graph.asset_nodes:
        assert node.description, node.key
    for name in (*CATALOG.input_assets, *CATALOG.published):
        assert "schema_keys_and_ranges" in {check.name for check in graph.get(dg.AssetKey(name)).check_keys}


def test_each_definition_names_the_step_that_computes_it_and_what_that_reads():
    for each in CATALOG.steps:
        for asset in (definitions()[name] for name in each.outputs):
            assert asset.computed_by is each and sorted(asset.deps) == sorted(each.reads), asset.name


def test_each_definition_lists_its_checks_and_every_step_has_one_that_blocks():
    shared = "no_repeated_rows"  # Every input table with a key has it.
    run = {(check.asset, check.name) for check in method_checks() if check.name != shared}
    listed = {(name, check.__name__) for name, asset in definitions().items() for check in asset.checks}
    assert {each for each in listed if each[0] != "publication"} == run
    blocked = {check.asset for check in method_checks() if check.blocking}
    assert [each.name for each in CATALOG.steps if blocked.isdisjoint(each.outputs)] == []


def test_each_step_is_linked_by_its_file_and_line(graph):
    for each in CATALOG.steps:
        link = graph.get(dg.AssetKey(each.name)).metadata["dagster/code_references"].code_references[0]
        rest = "\n".join(Path(link.file_path).read_text(encoding="utf-8").splitlines()[link.line_number - 1 :])
        assert re.search(r"^def (\w+)", rest, re.MULTILINE)[1] == each.function.__name__, each.name


def sources(graph, table, column):
    lineage = graph.get(dg.AssetKey(table)).metadata["dagster/column_lineage"]
    return {f"{source.asset_key.path[0]}.{source.column_name}" for source in lineage.deps_by_column[column]}


def test_lineage_shows_no_leakage_and_leaves_out_nothing(graph):
    assert "samples.prior" in sources(graph, "imputations", "other")
    assert not {"samples.z", "samples.teacher_id"} & sources(graph, "imputations", "other")
    assert "input_scores.input_score" in sources(graph, "pupil_value_added", "value_added")
    for each in CATALOG.steps:
        for table in each.output_tables:
            computed = [column for column in table.columns if not copied_from(each, definitions()[table.name], column)]
            for column in computed:
                assert {name.split(".")[0] for name in sources(graph, table.name, column.name)} == each.reads.keys()


def test_a_key_or_a_column_that_is_passed_through_comes_from_that_column_alone(graph):
    assert sources(graph, "z_scores", "student_id") == {"spring_scores.student_id"}
    assert sources(graph, "teacher_value_added", "raw_effect") == {"teacher_effects.raw_effect"}


def test_a_step_is_given_only_what_it_declares():
    def load(name, years, columns):
        return pd.DataFrame({"year": years, "z": 1.0, "teacher_id": "t"})[list(columns)]

    def declared(function):
        return step(CATALOG.steps[0].year_selector, [], config_sections=["school"], samples=reads("z"))(function)

    assert declared(lambda samples, settings: () * settings.school.band_pupils).run(load, 2008, load_settings()) == {}
    with pytest.raises(KeyError):
        declared(lambda samples: samples["teacher_id"]).run(load, 2008, load_settings())
    with pytest.raises(AttributeError):
        declared(lambda samples, settings: settings.teacher).run(load, 2008, load_settings())


def test_steps_have_versions_of_their_own():
    versions = {each.name: own_code_version(each.function) for each in CATALOG.steps}
    assert len({versions[name] for name in ("z_scores", "imputations", "median_lines")}) == 3
