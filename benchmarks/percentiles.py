"""Processor time to fit both orders of one cohort's growth curves: python -m benchmarks.percentiles [STUDENTS ...]"""

import sys
import time

import pandas as pd

from benchmarks.cohort import simulate_cohort
from valueadded.methods.percentiles.curves import fit_curves, growth_percentiles, in_batches, place_knots
from valueadded.methods.percentiles.tables import PRIORS

SIZES = (70_000, 700_000)
TARGET_SECONDS = 4.0  # For each 70,000 students.


def seconds_to_fit_and_rank(n_students: int) -> tuple[float, float]:
    cohort: pd.DataFrame = simulate_cohort(n_students).pivot(index="student_id", columns="year", values="scale_score")
    cohort.columns = [*reversed(PRIORS), "scale_score"]
    fitting = ranking = 0.0
    for priors in (PRIORS[:1], PRIORS):
        students = cohort.dropna(subset=["scale_score", *priors])
        started = time.process_time()
        knots = [place_knots(cohort[prior].dropna().to_numpy()) for prior in priors]
        curves = fit_curves(students[priors].to_numpy(), students["scale_score"].to_numpy(), knots)
        fitted = time.process_time()
        for batch in in_batches(students):
            growth_percentiles(curves.cut_scores(batch), batch["scale_score"].to_numpy())
        fitting += fitted - started
        ranking += time.process_time() - fitted
    return fitting, ranking


def main(sizes: list[int]) -> int:
    print("| Students | Fitting both orders | Ranking in both | Target for fitting |\n|---|---|---|---|")
    missed = False
    for n_students in sizes:
        fitting, ranking = seconds_to_fit_and_rank(n_students)
        target = TARGET_SECONDS * max(1, n_students / SIZES[0])
        print(f"| {n_students:,} | {fitting:.1f} s | {ranking:.1f} s | {target:.0f} s |", flush=True)
        missed |= fitting > target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main([int(size) for size in sys.argv[1:]] or list(SIZES)))
