import os
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

from pipelines.definitions import definitions_for
from pipelines.instance import open_instance
from tests.support.commands import CHECKOUT
from valueadded.methods import CATALOG
from valueadded.store.workspace import Workspace

SNAPSHOT = Path(__file__).with_name("asset_graph.txt")


@pytest.fixture(scope="module")
def graph(shared_run):
    return definitions_for(Workspace.at(shared_run.data, shared_run.out)).resolve_asset_graph()


def test_the_asset_graph_is_as_reviewed(graph):
    lines = []
    for node in sorted(graph.asset_nodes, key=lambda node: node.key):
        lines.append(f"{node.key.path[0]} ({node.group_name})")
        for parent in sorted(node.parent_keys):
            window = graph.get_partition_mapping(node.key, parent)
            first = getattr(window, "start_offset", 0)
            offsets = (
                "all" if first == -node.partitions_def.get_num_partitions() else first,
                getattr(window, "end_offset", 0),
            )
            lines.append(f"    {parent.path[0]}{' years {} to {}'.format(*offsets) * any(offsets)}")
    if os.environ.get("UPDATE_SNAPSHOT"):
        SNAPSHOT.write_text("\n".join([*lines, ""]))
    assert lines == SNAPSHOT.read_text().splitlines(), "If this is meant, run with UPDATE_SNAPSHOT=1."


def test_every_asset_is_described_partitioned_and_checked(graph):
    for node in graph.asset_nodes:
        assert node.description and node.check_keys and node.partitions_def.has_partition_key("2008"), node.key


def test_column_lineage_names_real_columns_of_real_parents(graph):
    lineages = {
        node: node.metadata["dagster/column_lineage"]
        for node in graph.asset_nodes
        if "dagster/column_lineage" in node.metadata
    }
    assert len(lineages) > 30
    for node, lineage in lineages.items():
        assert set(lineage.deps_by_column) == set(CATALOG.tables[node.key.path[0]].names)
        for source in (source for sources in lineage.deps_by_column.values() for source in sources):
            assert source.asset_key in node.parent_keys, (node.key, source)
            assert source.column_name in CATALOG.tables[source.asset_key.path[0]].names, (node.key, source)


def test_a_materialisation_shows_counts_and_a_plot(shared_run, graph):
    with open_instance(Workspace.at(shared_run.data, shared_run.out).out) as instance:
        shown = instance.get_latest_materialization_event(
            dg.AssetKey("teacher_value_added")
        ).asset_materialization.metadata
    rows = len((shared_run.out / "2008" / "teacher_value_added.csv").read_text().splitlines()) - 1
    assert shown["dagster/partition_row_count"].value == rows
    assert "data:image/svg+xml" in shown["distribution"].value


def test_dagsters_own_tooling_loads_the_checkout(tmp_path):
    environment = os.environ | {"DAGSTER_HOME": str(tmp_path), "VALUEADDED_OUT": str(tmp_path / "out")}
    (tmp_path / "dagster.yaml").write_bytes((CHECKOUT / "dagster.yaml").read_bytes())
    done = subprocess.run(
        [sys.executable, "-m", "dagster", "definitions", "validate"],
        cwd=CHECKOUT,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
