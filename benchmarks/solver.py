"""New York's student model against pyfixest, on one subject and grade of a city: python -m benchmarks.solver"""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyfixest

from valueadded import District, compute, load_settings, simulate_district
from valueadded.methods.nyc.imputation import completed_cells, student_terms
from valueadded.methods.nyc.student_model import design_matrix
from valueadded.methods.nyc.two_way import fit_two_way

STUDENTS, REPEATS = 70_000, 3


def one_cell() -> pd.DataFrame:
    tables = simulate_district(District(STUDENTS, grades=(4, 5), years=(2007, 2008)))
    del tables["truth"]
    results = compute(tables, load_settings({"methods": ["teacher"]}))
    return completed_cells(results["samples"], results["imputations"])["math", 5]


def fastest(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def main() -> None:
    warnings.simplefilter("ignore")
    cell = one_cell()
    terms = student_terms(cell)

    def ours() -> Any:
        return fit_two_way(design_matrix(terms, cell), cell["current_class"].to_numpy(), cell["prior_class"].to_numpy())

    fit = ours()
    kept = list(np.array(list(terms))[fit.kept])
    data = cell[["z", "current_class", "prior_class"]].assign(**terms)

    def theirs(**tolerances: float) -> Any:
        formula, demeaner = f"z ~ {' + '.join(kept)} | current_class + prior_class", pyfixest.LsmrDemeaner(**tolerances)
        fitted = pyfixest.feols(formula, data, fixef_rm="none", vcov="iid", demeaner=demeaner)
        fitted.fixef()
        return fitted

    tight = theirs(fixef_atol=1e-13, fixef_btol=1e-13)
    gap = max(abs(tight.coef()[kept] - fit.coefficients).max(), abs(tight.resid() - fit.error).max())
    print(
        f"{len(cell):,} students: {fastest(ours):.2f} s of processor time, against pyfixest's {fastest(theirs):.2f} s."
    )
    print(f"The largest difference in any coefficient or error is {gap:.1e}.")


if __name__ == "__main__":
    main()
