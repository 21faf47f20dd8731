"""A national cohort through Attainment 8 and Progress 8: python -m benchmarks.progress8 [--pupils N] [--folder DIR]"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measure import command
from valueadded.progress8.simulate import simulate
from valueadded.simulate.files import write_simulation
from valueadded.simulate.request import Simulation


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pupils", type=int, default=600_000)
    parser.add_argument("--folder", type=Path, help="Keep the data here, and use them again if they are there.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        data = (options.folder or Path(scratch) / "data").resolve()
        if not data.exists():
            write_simulation([simulate(Simulation(0, options.pupils, (0, 0), (2023, 2024)))], data)
        cost = command("run", "--data", data, "--out", Path(scratch) / "out", "--verbose")
    print(cost.said)
    print(f"{cost.seconds:.0f} s elapsed, {cost.processor_seconds:.0f} s of processor time, {cost.gigabytes:.2f} GB")
    for kind, hundredths in cost.profile().most_common():
        print(f"{hundredths / 100:7.1f} s  {kind}")


if __name__ == "__main__":
    main()
