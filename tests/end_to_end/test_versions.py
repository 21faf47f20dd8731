"""A step's version covers every file that it reads."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import checks  # noqa: F401 - A package is found from its import.
from tests.support.commands import CHECKOUT
from valueadded.store import versions

# Runs every step and its checks, with the caches emptied first, and notes the packaged files that each opens or runs.
WATCH = """
import gc, functools, json, sys
from collections import defaultdict

touched, opened = defaultdict(set), set()

def on_open(event, arguments):
    if event == "open" and not str(arguments[0]).endswith((".py", ".pyc")):
        opened.add(str(arguments[0]))
        frame = sys._getframe(1)
        while frame and frame.f_code.co_name != "<module>":
            frame = frame.f_back
        if frame:  # It is read as a module is imported.
            touched[frame.f_globals["__name__"]].add(str(arguments[0]))

sys.addaudithook(on_open)

from checks.catalog import method_checks
from valueadded.catalog import CATALOG
from tests.support.checking import Checked
from valueadded.store.simulated import simulate_all
from valueadded.core.simulation import Simulation
from valueadded.core.step import call

parts = simulate_all(CATALOG, Simulation(320, 300, (4, 5), (2007, 2008)))
tables = {name: rows for part in parts for name, rows in part.tables.items() if "truth" not in name}
memory = Checked(tables)
settings = memory.settings
caches = [each for each in gc.get_objects() if isinstance(each, functools._lru_cache_wrapper)]
caches = [each for each in caches if each.__module__.startswith(("valueadded", "checks"))]

def watch(function, reads):
    loaded = {name: memory.load(name, [2008 + at for at in read.years], read.columns) for name, read in reads.items()}
    for cache in caches:
        cache.cache_clear()
    opened.clear()
    sys.settrace(lambda frame, event, _: opened.add(frame.f_code.co_filename))
    call(function, reads, lambda name, *_: loaded[name], 2008, settings)
    sys.settrace(None)
    touched[function.__module__] |= opened - {call.__code__.co_filename}

for each in (*CATALOG.steps, *method_checks()):
    if not getattr(each, "needs_rows", False) or len(memory.load(each.asset, [2008])):
        watch(each.function, each.reads)
touched.pop("__main__", None)
print(json.dumps({module: sorted(files) for module, files in touched.items()}))
"""
PACKAGED = sorted(
    path
    for package in versions.PACKAGES
    for path in (CHECKOUT / package).rglob("*")
    if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
)


@pytest.fixture(scope="module")
def readers():
    """For each packaged file, the modules of the steps and checks that were seen to read it."""
    done = subprocess.run([sys.executable, "-c", WATCH], cwd=CHECKOUT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = {module: set(map(Path, files)) for module, files in json.loads(done.stdout).items()}
    return {path: [module for module, files in seen.items() if path in files] for path in PACKAGED}


def test_an_edit_to_any_packaged_file_changes_the_version_of_all_that_read_it(readers, monkeypatch):
    assert "valueadded.methods.progress8.slots" in readers[CHECKOUT / "valueadded/methods/progress8/qualifications.csv"]
    assert all(readers[path] for path in (CHECKOUT / "valueadded/methods/median_lines/data").iterdir())
    checksum, version_of = versions._checksum, versions._module_version.__wrapped__
    before = {module: version_of(module) for modules in readers.values() for module in modules}
    for edited, modules in readers.items():
        monkeypatch.setattr(
            versions, "_checksum", lambda path, edited=edited: "new" if path == edited else checksum(path)
        )
        assert [module for module in modules if version_of(module) == before[module]] == [], edited


def test_the_codes_checksum_covers_every_packaged_file(monkeypatch):
    covered = set()
    monkeypatch.setattr(versions, "_checksum", lambda path: covered.add(path))
    versions.code_versions.__wrapped__()
    assert covered == set(PACKAGED)
