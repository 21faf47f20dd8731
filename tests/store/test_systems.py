"""What Windows, macOS and Excel need, tested here by giving the code their behaviour."""

import ast
import inspect
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from checks.catalog import method_checks
from pipelines import workers
from tests.support.commands import CHECKOUT
from valueadded.catalog import CATALOG
from valueadded.store.csv_files import as_csv, write_csv


def as_excel_reads(path):
    content = path.read_bytes()
    return content.decode("utf-8-sig" if content.startswith(b"\xef\xbb\xbf") else "cp1252")


def test_excel_reads_accents_and_plain_files_have_no_mark(tmp_path):
    write_csv(pd.DataFrame({"school_id": ["École"]}), tmp_path / "accents.csv")
    write_csv(pd.DataFrame({"school_id": ["School", None]}), tmp_path / "plain.csv")
    assert as_excel_reads(tmp_path / "accents.csv").split() == ["school_id", "École"]
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"school_id")


def test_csv_is_made_without_the_folder_for_temporary_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    rows = pd.DataFrame({"pupil_id": ["=Zoé", "a,b"], "score": [0.5, None]})
    write_csv(rows, tmp_path / "rows.csv")
    expected = '\ufeffpupil_id,score\n\'=Zoé,0.5\n"a,b",\n'.encode()
    assert as_csv(rows) == expected == (tmp_path / "rows.csv").read_bytes()


def test_our_own_words_never_cause_a_mark():
    words = [rule.description for rule in method_checks()] + [each.results_need for each in CATALOG.methods.values()]
    giving_reasons = {Path(inspect.getfile(step.function)) for step in CATALOG.steps}
    for path in (*CHECKOUT.glob("checks/**/*.py"), *CHECKOUT.glob("valueadded/**/left_out.py"), *giving_reasons):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        texts = (node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
        words += [text for text in texts if isinstance(text, str) and " " in text]
    assert [text for text in words if not text.isascii()] == []


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_only_linux_forks(platform, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    assert workers.process_context().get_start_method() == "spawn"


def test_a_worker_thread_never_imports_the_orm_while_dagster_queries():
    script = """
import sys
from pipelines.workers import LocalWorkers
before = "sqlalchemy.orm" in sys.modules
print(before, LocalWorkers(1).submit(sys.modules.__contains__, "sqlalchemy.orm").result())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "True"]


def test_accelerate_is_limited_before_numpy_is_imported():
    script = """
import os, sys
def note(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        print(os.environ.get("VECLIB_MAXIMUM_THREADS"))
sys.addaudithook(note)
import pipelines.commands.run
"""
    environment = os.environ | {"VECLIB_MAXIMUM_THREADS": "8"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert set(done.stdout.split()) == {"1"}
