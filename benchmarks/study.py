"""Both teacher estimators against known effects: python -m benchmarks.study [--seeds N] [SCENARIO ...]"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from valueadded import District, compute, load_settings, simulate_district
from valueadded.calibrated.estimator import calibrate
from valueadded.calibrated.gains import fit_gains
from valueadded.common.frames import of_year
from valueadded.teacher.effects import WINDOWS, in_window
from valueadded.teacher.tables import CELL_WINDOW, UNIT, UNIT_WINDOW

CITY = District(students=70_000, grades=(4, 5), years=(2005, 2008))
SCENARIOS = {
    "city": CITY,
    "few-movers": replace(CITY, movers=0.02),
    "many-movers": replace(CITY, movers=0.25),
    "random-classes": replace(CITY, sorting=0.0),
    "sorted-classes": replace(CITY, sorting=0.6),
    "middle-schools": replace(CITY, grades=(6, 7)),
    "fading-effects": replace(CITY, carry_over=0.0),
    "drifting-teachers": replace(CITY, drift=0.2),
    "sorted-teachers": replace(CITY, teacher_sorting=0.5),
    "one-year-only": replace(CITY, years=(2007, 2008)),
    "small-district": replace(CITY, students=700),
    "no-effects": replace(CITY, teacher_sd=0.0, novice_penalty=0.0),
}
SMALL_DISTRICT_REPEATS = 10  # It has a hundredth of the teachers, so it gets more seeds.
# Each part of the calibrated estimator, switched from its default.
VARIANTS: dict[str, dict[str, Any]] = {
    "no class context": {"class_context": False},
    "test error corrected, no class context": {"class_context": False, "prior_reliability": CITY.reliability},
    "test error corrected": {"prior_reliability": CITY.reliability},
    "no context doubt": {"context_doubt": 0.0},
    "no prior classes": {"prior_class_effects": False},
    "no drift": {"drift": False},
}
VARIED_IN = ("city", "sorted-classes", "fading-effects", "drifting-teachers", "sorted-teachers")
PERCENT, PLAIN = "{:.1%}".format, "{:.2f}".format
FORMATS = {
    "held": PERCENT,
    "lowest": PERCENT,
    "highest": PERCENT,
    "rms": "{:.4f}".format,
    "slope": PLAIN,
    "significant": PERCENT,
}


def true_effects(truth: pd.DataFrame, teacher_years: pd.DataFrame, year: int) -> pd.DataFrame:
    """Each teacher's effect in each window, as their students met it."""
    taught = teacher_years[["year", *UNIT, "n_students"]].merge(truth.astype({"school_id": "str"}))
    taught["total"] = taught["true_effect"] * taught["n_students"]
    sums = pd.concat(in_window(taught, year, window).assign(window=window) for window in WINDOWS)
    sums = sums.groupby(UNIT_WINDOW)[["total", "n_students"]].sum()
    return (sums["total"] / sums["n_students"]).rename("truth").reset_index()


def against_truth(estimates: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Estimates and true effects, each measured from its cell's student-weighted mean."""
    rows = estimates.merge(truth, on=UNIT_WINDOW)
    cell = rows.groupby(CELL_WINDOW).ngroup().to_numpy()
    for name in ("truth", "value_added"):
        rows[name] -= (np.bincount(cell, rows[name] * rows["n_students"]) / np.bincount(cell, rows["n_students"]))[cell]
    error = rows["value_added"] - rows["truth"]
    held = abs(error) <= (rows["upper"] - rows["lower"]) / 2
    return rows[["window", "truth", "value_added", "significant"]].assign(held=held, squared_error=error**2)


def trial(district: District, seed: int, variants: bool = False) -> pd.DataFrame:
    """One row for each estimator, teacher and window in the last year of one simulated district."""
    tables, year = simulate_district(district, seed), district.years[1]
    truth = tables.pop("truth")
    results = compute(tables)
    estimates = {"published": results["teacher_value_added"], "calibrated": results["teacher_calibrated"]}
    for name, change in VARIANTS.items() if variants else ():
        settings = load_settings({"calibrated": change})
        reads = ("samples", "imputations", "student_models", "teacher_years")
        gains = pd.concat(
            fit_gains(
                **{table: of_year(results[table], when) for table in reads}, year=when, settings=settings
            ).gain_years
            for when in results["student_models"]["year"].unique()
        )
        estimates[name] = calibrate(gains, of_year(results["teacher_effects"], year), year, settings).teacher_calibrated
    truth = true_effects(truth, results["teacher_years"], year)
    return pd.concat(
        against_truth(of_year(rows, year), truth).assign(estimator=name, seed=seed) for name, rows in estimates.items()
    )


def summary(rows: pd.DataFrame) -> pd.Series:
    by_seed = rows.groupby("seed")["held"].mean()
    slope = rows["truth"].cov(rows["value_added"]) / rows["value_added"].var() if rows["truth"].any() else np.nan
    figures = [rows["held"].mean(), by_seed.min(), by_seed.max(), rows["squared_error"].mean() ** 0.5, slope]
    return pd.Series([*figures, rows["significant"].mean()], FORMATS)


def _trial_of(job: tuple[str, int]) -> pd.DataFrame:
    with threadpool_limits(1):
        return trial(SCENARIOS[job[0]], job[1], job[0] in VARIED_IN).assign(scenario=job[0])


def _print_table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=f"any of {', '.join(SCENARIOS)}")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.scenarios) - SCENARIOS.keys():
        parser.error(f"no such scenario: {', '.join(unknown)}")
    chosen = options.scenarios or list(SCENARIOS)
    jobs = [
        (name, seed + 1)
        for name in chosen
        for seed in range(options.seeds * (SMALL_DISTRICT_REPEATS if name == "small-district" else 1))
    ]
    with ProcessPoolExecutor(2) as pool:
        figures = pd.concat(pool.map(_trial_of, jobs)).groupby(["window", "scenario", "estimator"]).apply(summary)
    shown = figures.apply(lambda column: column.map(FORMATS[column.name], na_action="ignore")).fillna("–")

    for window in reversed(WINDOWS):
        rows = []
        for name in chosen:
            published, ours = (shown.loc[window, name, estimator] for estimator in ("published", "calibrated"))
            pairs = [f"{published[each]} / {ours[each]}" for each in ("held", "rms", "slope", "significant")]
            ratio = figures["rms"][window, name, "calibrated"] / figures["rms"][window, name, "published"]
            rows.append([name, pairs[0], f"{ours['lowest']}–{ours['highest']}", pairs[1], PLAIN(ratio), *pairs[2:]])
        headings = ["Scenario", "Truth held", "Calibrated, by seed", "RMS error", "Ratio", "Slope", "Significant"]
        _print_table(f"Window {window}, published / calibrated", headings, rows)

    if varied := [name for name in chosen if name in VARIED_IN]:
        rows = [
            [variant, *(", ".join(shown.loc[3, name, variant][["held", "rms"]]) for name in varied)]
            for variant in ("calibrated", *VARIANTS)
        ]
        _print_table("Window 3, truth held and RMS error", ["Variant", *varied], rows)


if __name__ == "__main__":
    main()
