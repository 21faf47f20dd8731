"""Timing a command, and the memory of all its processes."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import psutil

SAMPLE_SECONDS = 0.25


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float


def command(*arguments: str | Path) -> Cost:
    """Run valueadded. Memory is the peak of its processes' summed proportional set sizes, sampled as it runs."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "pipelines", *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while True:
        with suppress(psutil.Error):
            memories = (each.memory_full_info() for each in (process, *process.children(recursive=True)))
            peak = max(peak, sum(getattr(memory, "pss", memory.rss) for memory in memories))
        with suppress(psutil.TimeoutExpired):
            if process.wait(SAMPLE_SECONDS):
                raise SystemExit(f"valueadded {' '.join(map(str, arguments))} failed. Run it to see why.")
            return Cost(time.perf_counter() - started, peak / 1e9)


def fastest(work: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def parquet_copy(data: Path, scratch: Path) -> float:
    """The yardstick: DuckDB copying a data folder's CSV files to Parquet, at its best of three."""

    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")

    def copy() -> None:
        for path in data.glob("*.csv"):
            connection.read_csv(str(path)).write_parquet(str(scratch / "copy.parquet"))

    return fastest(copy, 3)
