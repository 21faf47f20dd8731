"""An independent refit of the student models, by linearmodels' AbsorbingLS."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.common.frames import split
from valueadded.store.published import Publication
from valueadded.teacher.imputation import student_terms
from valueadded.teacher.student_model import modelled_cells
from valueadded.teacher.tables import CELL


def refit_differences(publication: Publication) -> Iterator[tuple[str, float]]:
    """For each model, the largest difference in any coefficient or any student's error."""
    from linearmodels.iv import AbsorbingLS

    coefficients = split(publication.load("student_coefficients"), CELL)
    cells = modelled_cells(*map(publication.load, ("samples", "imputations", "student_residuals")))
    for (subject, grade), cell in cells.items():
        published = coefficients[subject, grade].set_index("term")["estimate"].dropna()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = AbsorbingLS(
                cell["z"],
                pd.DataFrame(student_terms(cell))[published.index] if len(published) else None,
                absorb=cell[["current_class", "prior_class"]].astype("category"),
            ).fit(method="lsmr", absorb_options={"atol": 1e-14, "btol": 1e-14, "maxiter": 100_000}, use_cache=False)
        gaps = np.r_[fit.params.to_numpy() - published.to_numpy(), fit.resids.to_numpy() - cell["error"].to_numpy()]
        yield f"{subject} grade {grade}", float(abs(gaps).max())
