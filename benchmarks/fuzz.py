"""Damages small data folders and configurations at random. Each must end in a result or a refusal.

    python -m benchmarks.fuzz --seconds 60 --seed 1

Case N of a seed is always the same, so `--first N --cases 1 --keep DIR` brings a failure back.
"""

import argparse
import contextlib
import faulthandler
import io
import random
import shutil
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyreadstat
import tomlkit

from benchmarks.fuzz_samples import ODD_CELLS, ODD_SETTINGS, SAMPLES
from valueadded.catalog import CATALOG
from valueadded.core.errors import ValueAddedError
from valueadded.reading.problems import DataRefused
from valueadded.reading.reader import read_folder
from valueadded.reading.starter import Drafter

HANG_SECONDS = 60
CONFIGURATION = "valueadded.toml"
WRITERS: dict[str, Callable[[pd.DataFrame, Path], Any]] = {
    ".xlsx": lambda frame, path: frame.to_excel(path, index=False, engine="xlsxwriter"),
    ".parquet": lambda frame, path: frame.to_parquet(path),
    ".dta": pyreadstat.write_dta,
    ".sav": pyreadstat.write_sav,
}


def damage_cells(text: str, dice: random.Random) -> str:
    rows = [line.split(",") for line in text.splitlines()]
    row = dice.choice(rows)
    at, odd = dice.randrange(len(row)), dice.choice(ODD_CELLS)
    match dice.randrange(6):
        case 0:
            rows = [each[:at] + each[at + 1 :] for each in rows]
        case 1:
            rows[1:] = [[*each[:at], odd, *each[at + 1 :]] for each in rows[1:]]
        case 2:
            rows.append([*row[:at], odd, *row[at + 1 :]])
        case 3:
            rows = rows[: dice.randint(1, len(rows))]
        case _:
            row[at] = odd
    return "".join(",".join(each) + "\n" for each in rows)


def damage_bytes(data: bytes, dice: random.Random) -> bytes:
    at = dice.randrange(len(data) + 1)
    if data.startswith(b"PK") and dice.random() < 0.7:  # Damage inside the wrapping reaches the workbook's reader.
        copy = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as whole, zipfile.ZipFile(copy, "w") as damaged:
            chosen = dice.choice(whole.namelist())
            for name in whole.namelist():
                damaged.writestr(name, damage_bytes(whole.read(name), dice) if name == chosen else whole.read(name))
        return copy.getvalue()
    return dice.choice([data[:at], data[:at] + dice.randbytes(1) + data[at + 1 :], data[:at] + data[at + 9 :]])


def places(settings: Any) -> Iterator[tuple[Any, Any]]:
    """Every value of a configuration, as its holder and its key."""
    for key in list(settings) if isinstance(settings, dict) else range(len(settings)):
        yield settings, key
        if isinstance(settings[key], dict | list):
            yield from places(settings[key])


def damage_settings(text: str, dice: random.Random) -> str:
    settings = tomllib.loads(text)
    if not settings or dice.random() < 0.3:
        settings = tomllib.loads(CATALOG.configuration.defaults_text) | settings
    holder, key = dice.choice(list(places(settings)))
    if isinstance(holder[key], str) and " " in holder[key]:  # A query.
        words = holder[key].split(" ")
        words[dice.randrange(len(words))] = dice.choice([*words, *ODD_CELLS])
        holder[key] = " ".join(words)
    elif isinstance(holder, dict) and dice.random() < 0.3:
        holder[dice.choice([*ODD_CELLS, *(str(name) for _, name in places(settings))])] = holder.pop(key)
    else:
        holder[key] = dice.choice(ODD_SETTINGS)
    return tomlkit.dumps(settings)


def make_case(folder: Path, dice: random.Random) -> bool:
    """Returns whether the configuration is left for `init` to write."""
    files = dict(dice.choice(SAMPLES))
    for name in dice.choices(list(files), k=dice.choice([0, 1, 1, 2, 3])):
        files[name] = (damage_settings if name == CONFIGURATION else damage_cells)(files[name], dice)
    for name, text in files.items():
        path = folder / name
        path.write_text(text, encoding="utf-8")
        if path.stem in CATALOG.inputs and dice.random() < 0.25:
            suffix = dice.choice(list(WRITERS))
            with contextlib.suppress(Exception):  # Not every damaged table can be written in every format.
                WRITERS[suffix](pd.read_csv(path, dtype=dice.choice([None, "str"])), path.with_suffix(suffix))
                path.unlink()
    if dice.random() < 0.25:
        path = dice.choice(sorted(folder.iterdir()))
        path.write_bytes(damage_bytes(path.read_bytes(), dice))
    return CONFIGURATION not in files


def outcome(folder: Path, needs_init: bool) -> str:
    try:
        if needs_init:
            (folder / CONFIGURATION).write_text(Drafter(folder, CATALOG, []).draft({}).text("data"), encoding="utf-8")
        dataset = read_folder(folder, CATALOG, CATALOG.configuration.load(folder / CONFIGURATION))
        for name, year in dataset.slices():
            dataset.rows_for(name, year)
    except ValueAddedError as refusal:
        str(refusal)
        if isinstance(refusal, DataRefused):
            refusal.rows()
        return "refused"
    return "read"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--cases", type=int, default=10**9)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="where to copy the folders of cases that fail")
    options = parser.parse_args(arguments)

    counts: Counter[str] = Counter()
    deadline = time.monotonic() + options.seconds
    for number in range(options.first, options.first + options.cases):
        if time.monotonic() > deadline:
            break
        with tempfile.TemporaryDirectory(prefix=f"fuzz-{options.seed}-{number}-") as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            needs_init = make_case(Path(folder), random.Random(f"{options.seed} {number}"))
            # A hang ends the process with its stack, and leaves the case's folder among the temporary files.
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=sys.__stderr__ or sys.stderr)
            try:
                counts[outcome(Path(folder), needs_init)] += 1
            except Exception:
                counts["failed"] += 1
                print(f"Case {number} ended in a traceback:\n{traceback.format_exc()}")
                if options.keep:
                    shutil.copytree(folder, options.keep / f"{options.seed}-{number}", dirs_exist_ok=True)
            finally:
                faulthandler.cancel_dump_traceback_later()
    print(f"{counts.total():,} cases:", ", ".join(f"{counts[end]:,} {end}" for end in ("read", "refused", "failed")))
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
