"""The one function through which commands write."""

import errno
import os
import stat
import sys
from pathlib import Path

import pytest

from checks.catalog import all_checks
from tests.support.commands import contents, link, valueadded
from tests.support.reading import ROSTERS, SCORES, write
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.store import files, windows, writing
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import Contents, NotOurs, note_of
from valueadded.store.places import LONGEST_IN_OUTPUT
from valueadded.store.workspace import Workspace
from valueadded.store.writing import delete_files, write_files

PAGE = Contents("a page")


def test_our_own_untouched_file_is_replaced_and_deleted_without_a_trace(tmp_path):
    for content in (b"first", b"second", b"first"):
        write_files([(tmp_path / "a.html", content)], PAGE)
        assert contents(tmp_path, "*") == {"a.html": content}
    delete_files([tmp_path / "a.html"])
    assert list(tmp_path.iterdir()) == []


def test_one_edited_file_stops_all_from_being_replaced(tmp_path):
    paths = write_files([(tmp_path / name, b"ours") for name in "abc"], PAGE)
    paths[-1].write_bytes(b"ours, with a note")
    before = contents(tmp_path)
    with pytest.raises(NotOurs, match="c is in the way"):
        write_files([(path, b"new") for path in paths], PAGE)
    assert contents(tmp_path) == before
    delete_files(paths)
    assert contents(tmp_path, "*") == {"c": b"ours, with a note"}


def test_a_link_is_never_written_through(tmp_path):
    (ours,) = write_files([(tmp_path / "a", b"ours")], PAGE)
    link(tmp_path / "b", ours)
    with pytest.raises(NotOurs):
        write_files([(tmp_path / "b", b"ours")], PAGE)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes.")
def test_a_file_that_was_made_private_stays_private(tmp_path):
    (path,) = write_files([(tmp_path / "a", b"old")], PAGE)
    path.chmod(0o600)
    write_files([(path, b"new")], PAGE)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_file_is_still_ours_if_we_were_stopped_between_its_note_and_its_move(tmp_path, monkeypatch):
    (path,) = write_files([(tmp_path / "a", b"old")], PAGE)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(writing, "move", lambda *_: 1 / 0)
        write_files([(path, b"never in place")], PAGE)
    write_files([(path, b"new")], PAGE)
    assert contents(tmp_path, "*") == {"a": b"new"}


@pytest.mark.parametrize(("denials", "ends_well"), [(3, True), (10**6, False)])
def test_a_rename_that_is_denied_is_tried_again_for_a_while(tmp_path, monkeypatch, denials, ends_well):
    replace, attempts = Path.replace, iter(range(denials, -1, -1))

    def held(source, target):
        if target.name == "a" and next(attempts):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files, "RETRY_SECONDS", 60 if ends_well else 0.05)
    if ends_well:
        write_files([(tmp_path / "a", b"new")], PAGE)
    else:
        with pytest.raises(PermissionError) as refusal:
            write_files([(tmp_path / "a", b"new")], PAGE)
        assert refusal.value.filename == str(tmp_path / "a")
    assert contents(tmp_path, "*") == ({"a": b"new"} if ends_well else {})


def test_rosters_on_a_full_disk_says_so_and_leaves_nothing_in_the_way(tmp_path, monkeypatch):
    data = write(tmp_path / "data", {"scores.csv": SCORES, "rosters.csv": ROSTERS})
    command, write_bytes = ("rosters", "--data", data, "--to", tmp_path / "to"), Path.write_bytes

    def full(path, content):
        write_bytes(path, b"")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        assert "2008-s.xlsx: No space left" in valueadded(*command, status=1).err
    assert contents(tmp_path / "to") == {}
    valueadded(*command)


def test_check_keeps_a_list_with_notes_in_it_and_writes_beside_it(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"data/scores.csv": SCORES.replace("610", "high"), "data/rosters.csv": ROSTERS}))
    valueadded("check", "--data", "data", status=1)
    noted = (first := Path("valueadded-problems.csv")).read_bytes().replace(b"high", b"high (asked)")
    first.write_bytes(noted)
    assert "listed in valueadded-problems-2.csv" in valueadded("check", "--data", "data", status=1).err
    assert first.read_bytes() == noted and b"high" in Path("valueadded-problems-2.csv").read_bytes()


def test_a_path_that_windows_could_not_use_is_refused_before_anything_is_written(tmp_path, monkeypatch):
    path = tmp_path / f"{'a' * 40}.html"
    monkeypatch.setattr(windows, "longest_path", lambda: len(str(note_of(path))) - 1)
    with pytest.raises(UsageError, match="is too long"):
        write_files([(tmp_path / "b.html", b""), (path, b"")], PAGE)
    with pytest.raises(UsageError, match="is too long"):
        Workspace.at(CATALOG, tmp_path / "data", tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_no_file_of_rows_at_fault_has_a_longer_path_than_is_allowed_for(tmp_path):
    (out := OutputFolder(tmp_path.resolve())).checksums.mkdir()
    notes = [note_of(out.rows_at_fault(check.asset, check.name, 2024)) for check in all_checks(load_settings())]
    assert LONGEST_IN_OUTPUT - 20 < max(len(str(note)) for note in notes) - len(str(out.root)) <= LONGEST_IN_OUTPUT
