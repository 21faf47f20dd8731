"""Whatever path a command is given, a file there that is edited, foreign or read-only is never lost."""

import argparse
import random
import shlex
import shutil
import stat
from pathlib import Path

import pytest

from pipelines.cli import build_parser
from pipelines.commands.trial import TRIAL
from tests.support.commands import configure, edit, valueadded
from tests.support.examples import read_text, save
from tests.support.exports import WRITTEN, roster_case
from valueadded.store.writing import write_files

ENGLAND = "--data england/data --out england/out --config own.toml"
DISTRICT, YEAR = "--data district/data --config own.toml", "--out district/out --year 2008"
# Each line uses every option of its command that names a path, and the world below has something for it to replace.
# With it are the places that it writes to by default.
LINES = {
    f"run {ENGLAND}": [],
    f"ui {ENGLAND}": [],
    f"prune {ENGLAND} --yes": [],
    "prune --out district/out --yes": [],
    "withdraw --out district/out --year 2008 --yes": [],
    "verify --out england/out --data england/data": [],
    "diff england/out/superseded/2004/0001 england/out/2004": [],
    "check --data titles --config titles.toml --rows rows.csv": [],
    "check --data titles": ["valueadded-problems.csv"],
    "init titles": [],
    "init --data titles": [],
    "simulate --out simulated --students 0 --pupils 100 --seed 2": [],
    "demo --out demo": [],
    "trial --data titles --config titles.toml --to trial": [],
    f"rosters {DISTRICT} --to rosters": [],
    f"report {YEAR} --all --to reports": [],
    f"report {YEAR} --all": [],
    f"report {YEAR} --students --school {{school}} {DISTRICT} --to lists": [],
    f"handouts {YEAR} {DISTRICT} --to handouts": [],
    f"explain {YEAR} --school {{school}} {DISTRICT} --html appeal.html": [],
}
# The servers, and the demo's run, would add minutes and write nothing that `run` does not.
SHORTENED = {
    "ui": "from pipelines.commands import ui; ui._run_servers = lambda *_: 0",
    "demo": """
        import dataclasses, sys
        from pipelines.commands import demo
        demo.DEMO, demo.run = dataclasses.replace(demo.DEMO, students=0, pupils=100), lambda _: sys.exit(0)
    """,
}
# `verify` finds the changes, and these data are too few for a trial. Every other command ends by doing its work.
END_IN_REFUSAL = ("verify", "trial")
ONLY_READ = ("verify", "diff")


def paths_of(line):
    """Each option of a line that names a path, with that path."""
    options = vars(build_parser().parse_args(shlex.split(line)))
    return {name: value for name, value in options.items() if isinstance(value, Path)}


def test_the_lines_use_every_option_that_names_a_path():
    (commands,) = (each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    declared = {
        (name, each.dest) for name, own in commands.choices.items() for each in own._actions if each.type is Path
    }
    assert {(line.split()[0], option) for line in LINES for option in paths_of(line)} == declared


def do(line, status=0):
    arguments = shlex.split(line)
    return valueadded(*arguments, status=status, first=SHORTENED.get(arguments[0], ""))


@pytest.fixture(scope="module")
def world(shared_run, shared_england, tmp_path_factory):
    """Every command has written its files, and its input has changed since."""
    root = tmp_path_factory.mktemp("world")
    for name, run in (("district", shared_run), ("england", shared_england)):
        shutil.copytree(run.root, root / name, ignore=shutil.ignore_patterns("history", "schedules", "storage"))
    shutil.copy(configure(root) / "valueadded.toml", root / "own.toml")
    rosters = read_text(root / "district/data/rosters.csv")
    school = rosters.query("year == '2008'")["school_id"].iloc[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        roster_case("library-special-takes-all-ela", root).rename("titles")
        do("init titles")
        shutil.copy(root / "titles/valueadded.toml", root / "titles.toml")
        for line in LINES:
            if line.startswith(("check", "rosters", "report", "handouts", "explain")):
                do(line.format(school=school))
        do("simulate --out simulated --students 0 --pupils 100")
        do("simulate --out demo/data --students 0 --pupils 100 --seed 5")
        write_files([(Path("trial/trial.csv"), b"an earlier table"), (Path("trial/trial.html"), b"its page")], TRIAL)

        edit(root / "titles/classes.csv", "Digital Literacy", "Media Literacy")
        save({"rosters": rosters.drop(rosters.query("year == '2008'").index[:8])}, root / "district/data")
        do("run --data district/data --out district/out")
        edit(root / "england/data/qualifications.csv", "8,285", "8,289")
        do(f"run {ENGLAND}")
        edit(root / "england/data/qualifications.csv", "8,289", "8,281")
    return root, school


def one_of_each_kind(path, dice):
    """A file, or one file of each suffix from each part of a folder. Our hidden workings are nobody's to edit."""
    kinds = {}
    for file in sorted(filter(Path.is_file, (path, *path.rglob("*")))):
        parts = file.relative_to(path).parts
        if not any(part.startswith(".") for part in parts) or file.name == "dagster.yaml":
            kinds.setdefault((parts[:-1][:1], file.suffix, file.name in WRITTEN), []).append(file)
    return [dice.choice(files) for files in kinds.values()]


def make_theirs(file, how):
    """Returns the files that are now someone else's."""
    if how == "edited":
        file.write_bytes(file.read_bytes() + b"\n# Ask the head about this.\n")
    elif how == "read-only":
        file.chmod(stat.S_IREAD)
    else:
        copy = shutil.copy(file, file.with_stem("signed copy"))
        file.write_text(f"My own {file.name}\n", encoding="utf-8")
        return [file, copy]
    return [file]


def assert_kept(theirs):
    """A file stays where it is, but for one in a publication, which goes with it to `superseded`."""
    for file, content in theirs.items():
        if not (file.is_file() and file.read_bytes() == content):
            assert file.parts[2].isdecimal() or file.suffix == ".duckdb", f"{file} was moved, replaced or deleted"
            kept = Path(*file.parts[:2], "superseded").rglob(f"*{file.suffix}")
            assert content in map(Path.read_bytes, kept), f"{file} was lost"


@pytest.mark.parametrize("how", ["edited", "foreign", "read-only"])
@pytest.mark.parametrize("line", LINES)
def test_no_command_loses_a_file_that_is_not_ours_and_untouched(world, line, how, tmp_path, monkeypatch):
    """Someone has been at each kind of file under each path. They put back what a refusal names, and try again."""
    (original, school), dice = world, random.Random(f"{line} {how}")
    paths = [*paths_of(line).values(), *map(Path, LINES[line])]
    for top in {path.parts[0] for path in paths}:
        (shutil.copytree if (original / top).is_dir() else shutil.copy)(original / top, tmp_path / top)
    shutil.copytree(original / ".valueadded-checksums", tmp_path / ".valueadded-checksums")
    monkeypatch.chdir(tmp_path)
    chosen = sorted({file for path in paths for file in one_of_each_kind(path, dice)})
    theirs = {each: each.read_bytes() for file in chosen for each in make_theirs(file, how)}
    messages = ""
    while True:
        said = do(line.format(school=school), status=None)
        assert_kept(theirs)
        messages += said.err
        # The reader may refuse one file for what another lacks, so the input is put back whole.
        named = [file for file in theirs if file in chosen and str(file) in said.err]
        named = named or [file for file in theirs if file.is_relative_to(paths_of(line).get("data", "no folder"))]
        if said.status == 0 or not named:
            break
        for file in named:
            file.chmod(stat.S_IREAD | stat.S_IWRITE)
            file.unlink()
            if file in chosen:
                shutil.copy(original / file, file)
            del theirs[file]
    assert said.status == 0 or line.startswith(END_IN_REFUSAL), said.err
    if how == "edited" and not line.startswith(ONLY_READ):
        assert any(file.name in messages for file in chosen)
