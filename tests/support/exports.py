"""Folders of other systems' exports."""

import tarfile

from tests.support.commands import contents, valueadded
from tests.support.examples import FOLDER
from tests.support.reading import read
from valueadded.store.files import CHECKSUMS_BESIDE

WRITTEN = ("valueadded.toml", "class_titles.csv")


def initialised(folder, *exports):
    """The tables as `init` configures them. It must have changed none of the files."""
    before = contents(folder)
    valueadded("init", folder, *(word for export in exports for word in ("--from", export)))
    after = contents(folder)
    assert all(after[name] == content for name, content in before.items() if name not in WRITTEN)
    assert {name.partition("/")[0] for name in after.keys() - before.keys()} <= {*WRITTEN, CHECKSUMS_BESIDE}
    return read_as_configured(folder)[0]


def read_as_configured(folder):
    return read(folder, (folder / "valueadded.toml").read_text(encoding="utf-8"))


def roster_case(name, folder):
    """A copy of one of the folders in tests/examples/rosters.tar.xz."""
    with tarfile.open(FOLDER / "rosters.tar.xz") as archive:
        archive.extractall(folder, [each for each in archive if each.name.startswith(f"{name}/")], filter="data")
    return folder / name
