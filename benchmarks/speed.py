"""Every speed target, with release 1 as the baseline in the same run: python -m benchmarks.speed [PART ...]"""

import argparse
import io
import platform
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.measure import CHECKOUT, Cost, command, megabytes, processor_seconds
from valueadded import District, simulate_district
from valueadded.core.simulation import Simulation
from valueadded.methods.progress8.simulate import simulate as simulate_key_stage_4
from valueadded.store.csv_files import write_csv
from valueadded.store.simulated import write_simulation

Row = tuple[str, str, float, float | None]  # The work, what was measured, the figure, and the most that it should be.
RELEASE_1 = "61f2a91"
CITY, STATE, SMALL, COHORT = 70_000, 400_000, 2_000, 600_000
GRADES, YEARS = (3, 8), (2004, 2008)

profiles: dict[str, Cost] = {}


def simulated(folder: Path, students: int, years: tuple[int, int] = YEARS) -> Path:
    for name, table in simulate_district(District(students, GRADES, years)).items():
        if name != "truth":
            write_csv(table, folder / f"{name}.csv")
    return folder


def run(label: str, data: Path, out: Path, *options: str, settings: str = "") -> Cost:
    (config := data.with_suffix(".toml")).write_text(settings, encoding="utf-8")
    profiles[label] = command("run", "--data", data, "--out", out, "--config", config, "--verbose", *options)
    return profiles[label]


def release_1(scratch: Path) -> Path:
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=CHECKOUT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch / "release", filter="data")
    return scratch / "release"


def _against(cost: Cost, baseline: Cost) -> tuple[str, float]:
    return f"{cost.seconds:.0f} s against {baseline.seconds:.0f} s", cost.seconds / baseline.seconds


def _on_disk(out: Path, data: Path) -> tuple[str, float]:
    kinds = {"CSV": "20*/*.csv", "records": "20*/records/*", "reports": "20*/reports/**/*"}
    held, given = ", ".join(f"{kind} {megabytes(out, at):,.0f} MB" for kind, at in kinds.items()), megabytes(data, "*")
    return f"{held}, against {given:,.0f} MB", megabytes(out, "20*/**/*") / given


def city(scratch: Path) -> Iterator[Row]:
    data, out = simulated(scratch / "city", CITY), scratch / "out"
    before = command("run", "--data", data, "--out", out, checkout=release_1(scratch))
    shutil.rmtree(out)
    alone = run("Published alone", data, out, settings='methods = ["teacher"]')
    yield "The city, the published method alone, to release 1", *_against(alone, before), 0.7
    yield "The city's published years, the published method alone, to its input", *_on_disk(out, data), 4
    shutil.rmtree(out)

    cold = run("City", data, out)
    yield "The city, every method, to release 1", *_against(cold, before), 1.5
    yield "The city, every method", "peak GB", cold.gigabytes, 3
    yield "The city's published years, every method, to its input", *_on_disk(out, data), 4
    growth = cold.steps_of("growth", YEARS[1])
    slow = ", ".join(f"`{name}` {seconds:.0f} s" for name, seconds in growth.items() if seconds >= 1)
    yield "The city's growth model in its last year, in processor seconds", slow, sum(growth.values()), 10
    unchanged = command("run", "--data", data, "--out", out, "--config", data.with_suffix(".toml"))
    yield "The city, nothing changed, to cold", *_against(unchanged, cold), None

    rest, last_row = (data / "rosters.csv").read_bytes().rstrip().rsplit(b"\n", 1)
    (data / "rosters.csv").write_bytes(rest + b"\n" + last_row.rsplit(b",", 1)[0] + b",9999999\n")
    yield "The city, one roster correction, to cold", *_against(run("Correction", data, out), cold), 0.25


def district(scratch: Path) -> Iterator[Row]:
    command("run", "--data", simulated(scratch / "data", SMALL, (2005, 2007)), "--out", scratch / "out")
    cost = run("District", simulated(scratch / "data", SMALL, (2005, 2008)), scratch / "out")
    if cost.said.count(" published, ") != 1:
        raise SystemExit(f"Adding a year should publish that year alone:\n{cost.said}")
    yield f"A district of {SMALL:,} a grade, one new year", "seconds", cost.seconds, 15


def state(scratch: Path) -> Iterator[Row]:
    """The first year that can be computed, from two years of data."""
    costs = []
    for label, students in (("City's year", CITY), ("State", STATE)):
        costs.append(run(label, simulated(scratch / label, students, (2007, 2008)), scratch / f"{label} out"))
    del profiles["City's year"]
    yield f"A state of {STATE:,} a grade, its first year, to the city's", *_against(costs[1], costs[0]), 7
    yield f"A state of {STATE:,} a grade, its first year", "peak GB", costs[1].gigabytes, 16


def cluster(scratch: Path) -> Iterator[Row]:
    """The city's first year, with a scheduler and two workers in processes of their own."""
    data = simulated(scratch / "city", CITY, (2007, 2008))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with ExitStack() as running:

        def launch(module: str, *arguments: str) -> psutil.Popen:
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            started = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *local]
            process = psutil.Popen(started, cwd=CHECKOUT, stderr=subprocess.DEVNULL)
            running.callback(process.kill)
            return process

        address = f"tcp://127.0.0.1:{port}"
        scheduler = launch("dask_scheduler", "--port", str(port))
        workers = [
            launch("dask_worker", address, "--no-nanny", "--nthreads", "1", "--memory-limit", "0") for _ in range(2)
        ]
        (config := scratch / "cluster.toml").write_text(f"[operations]\ndask_scheduler = '{address}'", encoding="utf-8")
        cost = command("run", "--data", data, "--out", scratch / "out", "--config", config)
        theirs, rest = sum(map(processor_seconds, workers)), cost.processor_seconds + processor_seconds(scheduler)
    measured = f"{rest:.0f} s of processor time, and {theirs:.0f} s on the workers"
    yield "On a cluster, the share of a city's year that is not on the workers", measured, rest / (rest + theirs), 0.3


def england(scratch: Path) -> Iterator[Row]:
    write_simulation([simulate_key_stage_4(Simulation(0, COHORT, (0, 0), (2023, 2024)))], scratch / "data")
    cost = run("Progress 8", scratch / "data", scratch / "out")
    yield f"Progress 8 for {COHORT:,} pupils", "seconds", cost.seconds, 60
    yield f"Progress 8 for {COHORT:,} pupils", "peak GB", cost.gigabytes, 3


PARTS: dict[str, Callable[[Path], Iterator[Row]]] = {
    part.__name__: part for part in (city, district, state, cluster, england)
}


def profile_table() -> Iterator[str]:
    spent = {label: cost.profile() for label, cost in profiles.items()}
    yield f"| Processor time | {' | '.join(spent)} |\n|---|{'---|' * len(spent)}"
    for kind in sorted({kind for each in spent.values() for kind in each}):
        yield f"| {kind} | {' | '.join(f'{each[kind] / each.total():.0%}' for each in spent.values())} |"
    yield f"| Processor seconds | {' | '.join(f'{cost.processor_seconds:.0f}' for cost in profiles.values())} |"
    yield f"| Seconds elapsed | {' | '.join(f'{cost.seconds:.0f}' for cost in profiles.values())} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    memory = f"{psutil.virtual_memory().total / 2**30:.0f} GiB"
    print(f"{psutil.cpu_count()} cores, {memory}, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Measured | Figure | Target |\n|---|---|---|---|")
    for name in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            for work, measured, figure, target in PARTS[name](Path(scratch)):
                verdict = "" if target is None else f"{target:g}, {'met' if figure <= target else '**missed**'}"
                print(f"| {work} | {measured} | {figure:.3g} | {verdict} |", flush=True)
    if profiles:
        print("", *profile_table(), sep="\n")


if __name__ == "__main__":
    main()
