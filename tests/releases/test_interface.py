"""A program written against a release keeps working."""

import inspect
import pkgutil
import re
from dataclasses import replace
from types import SimpleNamespace

import pytest

import valueadded as library
from tests.support.commands import valueadded
from tests.support.dagster_runs import definitions_for, workspace_of
from tests.support.releases import RELEASES, offered_by
from valueadded.catalog import CATALOG
from valueadded.core.method import Input, left_out
from valueadded.core.settings.reading import TableMapping
from valueadded.core.step import step

RENAMED = {"stage": "year_selector", "makes": "outputs", "obeys": "config_sections"}


@pytest.fixture(scope="module", params=RELEASES)
def offered(request):
    return offered_by(request.param)


def test_commands_keep_their_options(offered):
    for command, options in offered["options"].items():
        assert set(options) <= set(re.findall(r"--?[a-z]+", valueadded(command, "--help").out)), command


def test_settings_keep_their_names_and_defaults(offered):
    for name, default in offered["settings"].items():
        value = library.load_settings().model_dump()
        for part in name.split("."):
            value = value[part]
        assert value == default, name
    assert set(offered["mapping_settings"]) <= TableMapping.model_fields.keys()


def test_tables_keep_their_columns(offered):
    assert set(offered["published"]) <= CATALOG.published.keys()
    for name, columns in offered["inputs"].items():
        assert set(columns.split()) <= set(CATALOG.inputs[name].table.names), name
    for name, columns in offered["tables"].items():
        assert set(columns.split()) <= set(CATALOG.tables[name].names), name


def test_dagster_keeps_its_names(offered, tmp_path):
    definitions = definitions_for(workspace_of(SimpleNamespace(data=tmp_path / "data", out=tmp_path / "out")))
    graph = definitions.resolve_asset_graph()
    assert set(offered["assets"]) <= {key.path[0] for key in graph.get_all_asset_keys()}
    # Tables that are neither input nor published are no longer shown to Great Expectations.
    inner = CATALOG.tables.keys() - CATALOG.input_assets.keys() - CATALOG.published.keys()
    assert set(offered["checks"]) - {f"{name}.schema_keys_and_ranges" for name in inner} <= {
        f"{key.asset_key.path[0]}.{key.name}" for key in graph.asset_check_keys
    }
    for kind in ("job", "schedule", "sensor"):
        assert all(getattr(definitions, f"resolve_{kind}_def")(name) for name in offered[f"{kind}s"])


def test_exported_names_keep_their_arguments(offered):
    for name, arguments in offered["exported"].items():
        assert name in library.__all__ and getattr(library, name)
        assert (
            not arguments or list(inspect.signature(getattr(library, name)).parameters)[: len(arguments)] == arguments
        )


def test_import_paths_keep_their_arguments(offered):
    for path, arguments in offered.get("importable", {}).items():
        found, now = pkgutil.resolve_name(path), [RENAMED.get(name, name) for name in arguments]
        assert not arguments or list(inspect.signature(found).parameters)[: len(arguments)] == now, path


def test_renamed_arguments_are_still_taken_by_their_released_names():
    table, years = CATALOG.tables["z_scores"], CATALOG.steps[0].year_selector
    declared = step(stage=years, makes=[table], obeys=["school"])(lambda: None)
    assert (declared.year_selector, declared.output_tables, declared.config_sections) == (years, (table,), ("school",))
    assert left_out(stage=years, obeys=["school"])(lambda: None).config_sections == ("school",)
    assert (declared.stage, declared.makes, declared.obeys) == (years, (table,), ("school",))
    assert Input(table, stage=years).stage is years
    assert replace(Input(table, year_selector=None), stage=years).year_selector is years
