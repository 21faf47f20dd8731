"""Kill first runs, corrections and prunes at seeded moments, and see each recover: python -m benchmarks.soak

After each kill the last publication must verify, and the next run must give the bytes of one that was never stopped.
Each command is a copy of this process, which has imported the libraries once. So this needs Linux.
"""

import argparse
import itertools
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

FILE_OPERATIONS = ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "shutil.copyfile")


@dataclass(frozen=True)
class Scenario:
    name: str
    start: Path  # A folder with `data`, and perhaps `out`.
    arguments: tuple[str, ...]
    seconds: float
    operations: int
    published: dict[str, bytes]


def in_a_copy(folder: Path, arguments: tuple[str, ...], arm: Callable[[], Any] = lambda: None) -> int:
    """Run a command in a folder, and return its exit status. What it says goes to the file `said`."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    try:
        os.chdir(folder)
        sys.stdout = sys.stderr = Path("said").open("w", buffering=1)  # noqa: SIM115
        arm()
        os._exit(import_module("pipelines.cli").main(arguments))
    except BaseException:
        traceback.print_exc()
        os._exit(99)


def at_each_file_operation(act: Callable[[int], Any]) -> None:
    counter = itertools.count(1)
    sys.addaudithook(lambda event, _: act(next(counter)) if event in FILE_OPERATIONS else None)


def published(folder: Path) -> dict[str, bytes]:
    """Every file but the manifests, which have the time and the run, and the names of superseded publications."""
    out = folder / "out"
    files = (path for path in out.glob("20*/**/*") if path.is_file() and path.name != "manifest.json")
    slots = {str(path.relative_to(out)): b"" for path in out.glob("superseded/*/*")}
    return slots | {str(path.relative_to(out)): path.read_bytes() for path in files}


def rehearsed(name: str, start: Path, *arguments: str) -> Scenario:
    """Run a command undisturbed, in a folder named after it."""
    folder, started = shutil.copytree(start, start.with_name(name)), time.perf_counter()
    if in_a_copy(folder, arguments, lambda: at_each_file_operation(lambda count: Path("count").write_text(str(count)))):
        raise SystemExit((folder / "said").read_text())
    seconds = time.perf_counter() - started
    return Scenario(name, start, arguments, seconds, int((folder / "count").read_text()), published(folder))


def scenarios(scratch: Path) -> list[Scenario]:
    (data := scratch / "new" / "data").mkdir(parents=True)
    rows = [f"{pupil},2024,school-{pupil % 4},{pupil % 7},{pupil % 11}" for pupil in range(80)]
    (data / "progress.csv").write_text("\n".join(["pupil_id,year,school_id,input_score,output_score", *rows, ""]))
    (data / "valueadded.toml").write_text("[operations]\nworkers = 1\n")
    run = ("run", "--data", "data", "--out", "out")
    first = rehearsed("first run", data.parent, *run)
    progress = scratch / first.name / "data" / "progress.csv"
    progress.write_text(progress.read_text().replace("0,2024,school-0", "0,2024,school-1", 1))
    correction = rehearsed("correction", scratch / first.name, *run)
    return [first, correction, rehearsed("prune", scratch / correction.name, "prune", "--out", "out", "--yes")]


def arm_kill(scenario: Scenario, seed: int) -> None:
    """Half of the moments are on the clock. The rest are file operations, most often the last, which publish."""
    chance = random.Random(seed)
    if seed % 2:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)  # The system ends the process, wherever it is.
        signal.setitimer(signal.ITIMER_REAL, chance.uniform(0.001, 0.9 * scenario.seconds))
    else:
        fatal = scenario.operations - int(scenario.operations * chance.random() ** 3)
        at_each_file_operation(lambda count: os.kill(os.getpid(), signal.SIGKILL) if count == fatal else None)


def trial(scenario: Scenario, seed: int, folder: Path) -> str:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(scenario.start, folder)
    if (status := in_a_copy(folder, scenario.arguments, lambda: arm_kill(scenario, seed))) >= 0:
        return "FAILED with no kill" if status else "finished before its moment"
    if any(folder.glob("out/20*")) and in_a_copy(folder, ("verify", "--out", "out")):
        return "FAILED to verify after the kill"
    if in_a_copy(folder, scenario.arguments):
        return "FAILED to run again"
    if in_a_copy(folder, ("verify", "--out", "out", "--data", "data")):
        return "FAILED to verify after the next run"
    return "killed and recovered" if published(folder) == scenario.published else "FAILED to give the same bytes"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="default: %(default)s")
    parser.add_argument("--first-seed", type=int, default=0, help="default: %(default)s")
    options = parser.parse_args()
    for module in ("pipelines.preload", "pipelines.materialise", "pipelines.engine"):
        import_module(module)
    with tempfile.TemporaryDirectory() as home:  # What every command would otherwise work out for itself.
        import_module("dagster").DagsterInstance.from_config(home).dispose()
    for rule in import_module("checks.catalog").all_checks(import_module("valueadded").load_settings()):
        import_module("valueadded.store.versions").own_code_version(rule.function)
    ended: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        kinds, folder = scenarios(Path(scratch)), Path(scratch, "trial")
        for seed in itertools.count(options.first_seed):
            if sum(count for how, count in ended.items() if "before its moment" not in how) == options.kills:
                break
            scenario = kinds[seed % len(kinds)]
            how = trial(scenario, seed, folder)
            ended[f"{scenario.name}: {how}"] += 1
            if how.startswith("FAILED"):
                print(f"Seed {seed}, {scenario.name}: {how}.\n{(folder / 'said').read_text()}", flush=True)
    print(*(f"{count:4} {how}" for how, count in sorted(ended.items())), sep="\n")
    return any("FAILED" in how for how in ended)


if __name__ == "__main__":
    raise SystemExit(main())
