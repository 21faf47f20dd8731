import hashlib
import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.commands import edit, valueadded
from valueadded.store.published import Publication

TAMPERINGS = {
    "edited: 2004/school_value_added.csv": lambda run: edit(
        run.out / "2004/school_value_added.csv", "1006.3", "1006.4"
    ),
    "edited: 2004/reports/schools.html": lambda run: edit(run.out / "2004/reports/schools.html", "1006.3", "1006.4"),
    "edited: 2004/manifest.json": lambda run: edit(
        run.out / "2004/manifest.json", '"volume_cap": 8', '"volume_cap": 9'
    ),
    "missing: 2004/exclusions.csv": lambda run: (run.out / "2004/exclusions.csv").unlink(),
    "missing: 2000/manifest.json": lambda run: shutil.rmtree(run.out / "2000"),
    "added: 2004/notes.txt": lambda run: (run.out / "2004/notes.txt").touch(),
    "added: 2005/": lambda run: shutil.copytree(run.out / "2004", run.out / "2005"),
    "edited: valueadded.duckdb": lambda run: (run.out / "valueadded.duckdb").write_bytes(b""),
    "changed input: pupils.csv": lambda run: edit(run.data / "pupils.csv", "1988", "1989"),
    "missing input: institutions.csv": lambda run: (run.data / "institutions.csv").unlink(),
    "added input: progress.csv": lambda run: (run.data / "progress.csv").touch(),
}


@pytest.mark.parametrize("finding", TAMPERINGS)
def test_verify_finds(finding, england):
    command = ("verify", "--out", england.out, "--data", england.data)
    assert "Verified 2000, 2004" in valueadded(*command).out
    TAMPERINGS[finding](england)
    assert finding in valueadded(*command, status=1).out


def test_recompute_agrees_and_would_notice_a_wrong_coefficient(shared_run, monkeypatch):
    assert "Refitted 4 student models" in valueadded("verify", "--out", shared_run.out, "--recompute").out
    load = Publication.load

    def slightly_off(publication, table):
        rows = load(publication, table)
        return rows.assign(estimate=rows["estimate"] + 1e-6) if table == "student_coefficients" else rows

    monkeypatch.setattr(Publication, "load", slightly_off)
    assert (
        "refit differs: 2008 math grade 5, by 1.0e-06"
        in valueadded("verify", "--out", shared_run.out, "--recompute", status=1).out
    )


def test_the_manifest_records_what_an_auditor_needs(shared_run):
    manifest = json.loads((shared_run.out / "2008" / "manifest.json").read_text(encoding="utf-8"))
    inputs = {file["path"]: file["sha256"] for file in manifest["inputs"]}
    assert inputs == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in shared_run.data.glob("*.csv")
    }
    table = (shared_run.out / "2008" / "teacher_value_added.csv").read_bytes()
    assert manifest["outputs"]["teacher_value_added.csv"] == hashlib.sha256(table).hexdigest()
    assert (
        manifest["settings"]["teacher"]["min_teacher_students"] == 6 and "linearmodels" in manifest["code"]["libraries"]
    )
    assert list((shared_run.out / ".dagster").rglob(f"{manifest['dagster_run_id']}.db"))
    chain = {f"{asset['asset']}.{asset['year']}": asset["reads"].split() for asset in manifest["assets"]}
    assert {read for reads in chain.values() for read in reads} <= chain.keys()
    assert {"teacher_years.2007", "teacher_years.2008"} <= set(chain["teacher_effects.2008"])


def test_a_newer_format_is_refused_by_every_command(england):
    edit(england.out / "ledger.json", '"format_version": 2', '"format_version": 3')
    out = ("--out", england.out)
    for command in (
        england.run,
        ("verify", *out),
        ("explain", *out, "--year", 2004, "--school", "capping"),
        ("diff", england.out, england.out),
    ):
        assert "format version 3" in valueadded(*command, status=1).err


@pytest.mark.parametrize("command", ["--help", "verify --out .", "explain --out . --year 2004 --school capping"])
def test_audit_commands_start_without_dagster(command, shared_england):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pipelines", *command.split()],
        cwd=shared_england.out,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "pipelines.cli" in imported
    assert not imported & {"dagster", "great_expectations", "linearmodels"}
