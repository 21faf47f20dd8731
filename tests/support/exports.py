"""Folders of other systems' exports."""

import tarfile

from tests.support.commands import contents, valueadded
from tests.support.examples import FOLDER
from tests.support.reading import read, refused
from valueadded.store.files import CHECKSUMS_BESIDE

WRITTEN = ("valueadded.toml", "class_titles.csv", "subject_headings.csv", "reference_scores.csv")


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


def drafting_case(name, folder, *options, status=0):
    """A copy of one of the folders in tests/examples/drafting.tar.xz, after `init`."""
    valueadded("init", data := roster_case(name, folder, "drafting.tar.xz"), *options, status=status)
    return data


def roster_case(name, folder, examples="rosters.tar.xz"):
    """A copy of one of the folders in an archive of tests/examples."""
    with tarfile.open(FOLDER / examples) as archive:
        archive.extractall(folder, [each for each in archive if each.name.startswith(f"{name}/")], filter="data")
    return folder / name


def refusal(folder):
    """Why a folder is refused, as it is configured."""
    return refused(folder, (folder / "valueadded.toml").read_text(encoding="utf-8"))
