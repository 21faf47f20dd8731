"""An independent refit of a publication's student models, by linearmodels' AbsorbingLS."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.core.frames import split
from valueadded.methods.nyc.imputation import student_terms
from valueadded.methods.nyc.student_model import modelled_cells
from valueadded.methods.nyc.tables import CELL
from valueadded.methods.nyc.two_way import absorbing_least_squares
from valueadded.store.published import Publication


def refit_differences(publication: Publication) -> Iterator[tuple[str, float]]:
    """For each model, the largest difference in any coefficient or any student's error."""
    coefficients = split(publication.load("student_coefficients"), CELL)
    cells = modelled_cells(*map(publication.load, ("samples", "imputations", "student_residuals")))
    for (subject, grade), cell in cells.items():
        published = coefficients[subject, grade].set_index("term")["estimate"].dropna()
        terms = pd.DataFrame(student_terms(cell))[published.index].to_numpy()
        z, current, prior = (cell[name].to_numpy() for name in ("z", "current_class", "prior_class"))
        estimates, errors, _ = absorbing_least_squares(z, terms, current, prior)
        gaps = np.r_[estimates - published.to_numpy(), errors - cell["error"].to_numpy()]
        yield f"{subject} grade {grade}", float(abs(gaps).max())
