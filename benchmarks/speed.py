"""Every speed target, measured side by side: python -m benchmarks.speed [PART ...]"""

import argparse
import platform
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.measure import Cost, command, fastest, parquet_copy
from valueadded import District, load_settings, simulate_district, simulate_england
from valueadded.common.frames import of_year
from valueadded.simulate.files import write_simulation
from valueadded.tables.frames import as_declared
from valueadded.teacher.imputation import completed_cells, impute, student_terms
from valueadded.teacher.links import link_students
from valueadded.teacher.samples import build_samples
from valueadded.teacher.student_model import design_matrix, fit_two_way
from valueadded.teacher.z_scores import standardise

Row = tuple[str, str, float, float | None]  # The work, what was measured, the figure, and its target.
CITY = 70_000


def one_cell(students: int) -> pd.DataFrame:
    tables = simulate_district(District(students, grades=(4, 5), years=(2006, 2008)))
    scores, rosters, covariates = (as_declared(name, tables[name]) for name in ("scores", "rosters", "students"))
    schools, settings = as_declared("schools", tables["schools"].assign(year=None)), load_settings()
    z = pd.concat(standardise(scores, year).z_scores for year in (2007, 2008))
    linked = [link_students(of_year(rosters, year), schools, year, settings) for year in (2007, 2008)]
    links = pd.concat(each.links for each in linked)
    samples = build_samples(scores, z, links, covariates, linked[-1].teaching_assignments, 2008, settings).samples
    return completed_cells(samples, impute(samples, 2008))["math", 5]


def our_fit(cell: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    terms = student_terms(cell)
    fit = fit_two_way(design_matrix(terms, cell), cell["current_class"].to_numpy(), cell["prior_class"].to_numpy())
    return pd.Series(fit.coefficients, np.array(list(terms))[fit.kept]), fit.error


def student_model(scratch: Path) -> Iterator[Row]:
    import pyfixest

    cell = one_cell(CITY)
    ours, errors = our_fit(cell)
    data = cell[["z", "current_class", "prior_class"]].assign(**student_terms(cell))
    formula = f"z ~ {' + '.join(ours.index)} | current_class + prior_class"

    def theirs(demeaner: object) -> "pyfixest.Feols":
        fit = pyfixest.feols(formula, data, fixef_rm="none", vcov="iid", demeaner=demeaner)
        fit.fixef()
        return fit

    rival = min(fastest(lambda: theirs(demeaner), 4) for demeaner in (pyfixest.LsmrDemeaner(), pyfixest.MapDemeaner()))  # noqa: B023
    seconds = fastest(lambda: our_fit(cell), 4)
    work = f"One student model, {len(cell):,} students"
    yield work, f"{seconds:.2f} s against pyfixest's {rival:.2f} s", seconds / rival, 0.33
    tight = theirs(pyfixest.LsmrDemeaner(fixef_atol=1e-13, fixef_btol=1e-13))
    gap = max(abs(tight.coef() - ours).max(), abs(tight.resid() - errors).max())
    yield work, "largest difference from pyfixest at a tight tolerance", gap, 1e-8


def large_cell(scratch: Path) -> Iterator[Row]:
    small, large = (_fit_cost(one_cell(students)) for students in (CITY, 10 * CITY))
    yield from _tenfold("One cell, 70,000 to 700,000", small, large)


def _fit_cost(cell: pd.DataFrame) -> Cost:
    seconds = fastest(lambda: our_fit(cell), 3)
    tracemalloc.start()
    our_fit(cell)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Cost(seconds, peak / 1e9)


def _tenfold(work: str, small: Cost, large: Cost) -> Iterator[Row]:
    yield work, f"{small.seconds:.2f} s to {large.seconds:.2f} s", large.seconds / small.seconds, 12
    yield work, f"{small.gigabytes:.2f} GB to {large.gigabytes:.2f} GB", large.gigabytes / small.gigabytes, 12


def _data_folder(tables: dict[str, pd.DataFrame], folder: Path) -> str:
    inputs = {name: table for name, table in tables.items() if "truth" not in name}
    size = sum(path.stat().st_size for path in write_simulation(inputs, folder))
    return f"{sum(map(len, inputs.values())) / 1e6:.1f} million rows, {size / 1e6:.0f} MB"


def city(scratch: Path) -> Iterator[Row]:
    data, out = scratch / "city", scratch / "city-out"
    size = _data_folder(simulate_district(District(CITY, grades=(3, 8), years=(2004, 2008))), data)
    copy, cold = parquet_copy(data, scratch), command("run", "--data", data, "--out", out)
    yield f"The city, cold ({size})", f"{cold.seconds:.1f} s against a copy of {copy:.1f} s", cold.seconds / copy, 8
    yield "The city, cold", "peak GB", cold.gigabytes, 3
    again = command("run", "--data", data, "--out", out)
    yield "The city, nothing changed", f"{again.seconds:.1f} s", again.seconds / cold.seconds, 0.15

    reports = command("report", "--out", out, "--year", "2008", "--all")
    written = len(list((out / "teacher-reports" / "2008").iterdir()))
    yield f"The city's {written:,} Teacher Data Reports", "seconds", reports.seconds, None

    before, last_row = (data / "rosters.csv").read_bytes().rstrip().rsplit(b"\n", 1)
    (data / "rosters.csv").write_bytes(before + b"\n" + last_row.rsplit(b",", 1)[0] + b",9999999\n")
    corrected = command("run", "--data", data, "--out", out)
    yield "The city, one roster correction", f"{corrected.seconds:.1f} s", corrected.seconds / cold.seconds, 0.4

    _data_folder(simulate_district(District(CITY // 10, grades=(3, 8), years=(2004, 2008))), scratch / "town")
    yield from _tenfold(
        "A run, 7,000 to 70,000 a grade",
        command("run", "--data", scratch / "town", "--out", scratch / "town-out"),
        cold,
    )


def england(scratch: Path) -> Iterator[Row]:
    size = _data_folder(simulate_england(600_000, (2008, 2008), post16_share=0), scratch / "england")
    _data_folder(simulate_england(200, (2008, 2008), post16_share=0), scratch / "school")
    copy = parquet_copy(scratch / "england", scratch)
    start_up, nation = (
        command("run", "--data", scratch / name, "--out", scratch / f"{name}-out") for name in ("school", "england")
    )
    measured = f"{nation.seconds:.1f} s less {start_up.seconds:.1f} s for one school, against a copy of {copy:.1f} s"
    yield f"An English year ({size})", measured, (nation.seconds - start_up.seconds) / copy, 8
    yield "An English year", "peak GB", nation.gigabytes, 3


PARTS: dict[str, Callable[[Path], Iterator[Row]]] = {
    part.__name__: part for part in (student_model, city, england, large_cell)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    memory = f"{psutil.virtual_memory().total / 2**30:.0f} GiB"
    print(f"{psutil.cpu_count()} cores, {memory}, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Measured | Figure | Target |\n|---|---|---|---|")
    for name in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            for work, measured, figure, target in PARTS[name](Path(scratch)):
                verdict = "" if target is None else f"{target:g}, {'met' if figure <= target else '**missed**'}"
                print(f"| {work} | {measured} | {figure:.3g} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
