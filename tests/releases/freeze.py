"""Record what the checked-out code writes and offers as a release: `python -m tests.releases.freeze NUMBER`."""

import contextlib
import inspect
import json
import pkgutil
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path
from types import SimpleNamespace

import valueadded as library
from tests.support.commands import IN_PROCESS, valueadded
from tests.support.dagster_runs import definitions_for, workspace_of
from tests.support.examples import read_text
from tests.support.releases import FOLDER, RELEASES, key_paths, offered_by
from valueadded.catalog import CATALOG
from valueadded.core.settings.reading import TableMapping

SIMULATION = ("--students", 300, "--pupils", 400, "--grades", 4, 5, "--years", 2006, 2008, "--seed", 3)


def write_folders(run):
    """Two published years, teachers' reports, and a publication of 2008 that a roster change superseded."""
    valueadded("simulate", "--out", run.data, *SIMULATION)
    for truth in run.data.glob("*truth*"):
        truth.unlink()
    with (run.data / "valueadded.toml").open("a") as configuration:
        configuration.write(f"\n[teacher]\nmin_teachers = 6\n\n[percentiles]\nmin_students = 200\n\n{IN_PROCESS}")
    valueadded(*run.run)
    taught = read_text(run.data / "rosters.csv").query("year == '2008' and grade == '5' and subject == 'math'")
    change = taught[["student_id", "year", "subject", "teacher_id"]].head(1)
    (run.data / "roster_changes").mkdir()
    change = change.assign(change="remove", changed_by="office", reason="taught elsewhere")
    change.to_csv(run.data / "roster_changes" / "appeal.csv", index=False)
    valueadded(*run.run)
    valueadded("report", "--out", run.out, "--year", 2008, "--all")


def json_commands(out):
    """`diff`, and `explain` for someone who has a result in each method."""
    explained = {
        "teacher": ["teacher_value_added"],
        "school": ["school_growth", "school_value_added", "school_progress8", "level3_value_added"],
        "student": ["student_growth_percentiles", "pupil_value_added", "pupil_progress8"],
    }
    for kind, tables in explained.items():
        for table in tables:
            ids = read_text(out / "2008" / f"{table}.csv").filter(
                regex=f"^{kind.replace('student', '(student|pupil)')}_id"
            )
            yield f"explain --out out --year 2008 --{kind} {ids.iloc[0, 0]} --json"
    yield "diff out --json"


def flattened(settings, prefix=""):
    for name, value in settings.items():
        if value and isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def arguments_of(found):
    """An error, a type or a constant has none."""
    takes_some = inspect.isfunction(found) or hasattr(found, "__dataclass_fields__")
    return list(inspect.signature(found).parameters) if takes_some else []


def interface(run):
    definitions = definitions_for(workspace_of(run))
    graph = definitions.resolve_asset_graph()
    commands = re.findall(r"^    (\w+) ", valueadded("--help").out, re.MULTILINE)
    earlier_paths = offered_by(RELEASES[-1])["importable"]
    present_paths = [library.aliases.present_name(path) for path in earlier_paths]
    return {
        "options": {
            name: sorted(set(re.findall(r"(?<!\w)--?[a-z]+", valueadded(name, "--help").out))) for name in commands
        },
        "settings": dict(flattened(library.load_settings().model_dump())),
        "mapping_settings": list(TableMapping.model_fields),
        "assets": sorted(key.path[0] for key in graph.get_all_asset_keys()),
        "checks": sorted(f"{key.asset_key.path[0]}.{key.name}" for key in graph.asset_check_keys),
        **{kind: sorted(each.name for each in getattr(definitions, kind)) for kind in ("jobs", "schedules", "sensors")},
        "inputs": {name: " ".join(each.table.names) for name, each in CATALOG.inputs.items()},
        "published": sorted(CATALOG.published),
        "tables": {name: " ".join(table.names) for name, table in CATALOG.tables.items()},
        "exported": {name: arguments_of(getattr(library, name)) for name in library.__all__},
        "importable": {path: arguments_of(pkgutil.resolve_name(path)) for path in (*earlier_paths, *present_paths)},
        "json_keys": {
            command: " ".join(sorted(key_paths(json.loads(valueadded(*command.split()).out))))
            for command in json_commands(run.out)
        },
    }


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def freeze(number):
    assert number not in RELEASES, "A release is never remade."
    with tempfile.TemporaryDirectory() as root, contextlib.chdir(root):
        data, out = Path("data"), Path("out")
        run = SimpleNamespace(data=data, out=out, run=("run", "--data", data, "--out", out))
        write_folders(run)
        offered = interface(run)
        shutil.rmtree(out / ".dagster")
        with tarfile.open(FOLDER / f"{number}.tar.xz", "w:xz") as archive:
            archive.add(data, filter=anonymous)
            archive.add(out, filter=anonymous)
    (FOLDER / f"{number}.json").write_text(json.dumps(offered, indent=1) + "\n")


if __name__ == "__main__":
    freeze(sys.argv[1])
