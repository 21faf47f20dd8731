"""A whole trial: each dealing, several times over, through each method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.catalog import CATALOG
from valueadded.core.in_memory import InMemory
from valueadded.core.settings.reading import TableMapping
from valueadded.reading.dataset import Dataset
from valueadded.trial.dealing import DEALINGS, TURNAROUND, UNEQUAL_SCHOOLS, deal, possible_dealings
from valueadded.trial.effects import add_effects
from valueadded.trial.fitting import METHODS, Fitting
from valueadded.trial.students import STUDENT_YEAR, TooSmall, real_scores, real_students

FEWEST_DRAWS, MOST_DRAWS = 3, 20
STUDENTS_IN_ALL_DRAWS = 12_000  # They give about 1,000 teachers' results, and so a coverage to within 2 points.
OF_SCHOOLS = (TURNAROUND, UNEQUAL_SCHOOLS)  # Only the growth model has results for schools to judge.


@dataclass(frozen=True)
class Round:
    """The results of one method on one draw of one dealing."""

    draw: int
    dealing: str
    method: str
    results: pd.DataFrame


class Trial:
    """A number of seeded draws of each dealing of a dataset's students."""

    def __init__(self, dataset: Dataset, draws: int | None, seed: int) -> None:
        """With no number of `draws`, a small district gets as many as its figures need."""
        self.seed = seed
        years = dataset.years
        switched_on = (CATALOG.methods[name] for name in METHODS if dataset.settings.methods[name])
        self.methods = [method.name for method in switched_on if method.results and years[method.results.name]]
        if not self.methods:
            raise TooSmall("A trial needs US test scores from which a teacher method can give results.")
        load, every_year = InMemory(CATALOG, dataset.settings, years, dataset.load).load, years["records"]
        self.real = {name: load(name, every_year) for name in ("scores", "rosters", "students", "shares")}
        # The invented district is read as input is, so a user's own covariates become columns of students again.
        covariates = load("student_covariates", every_year)
        covariates = covariates.pivot(index=STUDENT_YEAR, columns="covariate", values="value")
        students = self.real["students"].drop(columns=["file", "row", "repeats", "overruled"], errors="ignore")
        self.real["students"] = students.join(covariates, on=STUDENT_YEAR)
        self.scores = real_scores(self.real)
        self.students = real_students(self.real, self.scores)
        self.dealings = [name for name in possible_dealings(self.students) if self._methods_for(name)]
        n_students = self.students.loc[self.students["year"] == self.students["year"].max(), "prior"].count()
        needed = math.ceil(STUDENTS_IN_ALL_DRAWS / max(n_students, 1))
        self.draws = draws or min(max(needed, FEWEST_DRAWS), MOST_DRAWS)
        # The invented tables are already in our own terms, and their courses already have their outcomes.
        self.settings = dataset.settings.model_copy(update={"tables": dict[str, TableMapping](), "exports": []})

    def _methods_for(self, dealing: str) -> list[str]:
        return [method for method in self.methods if method == "growth" or dealing not in OF_SCHOOLS]

    def __len__(self) -> int:
        return self.draws * sum(len(self._methods_for(dealing)) for dealing in self.dealings)

    def __iter__(self) -> Iterator[Round]:
        for draw in range(1, self.draws + 1):
            for dealing in self.dealings:
                random = np.random.default_rng([self.seed, draw, list(DEALINGS).index(dealing)])
                dealt = deal(self.students, self.scores, dealing, random)
                fitting = Fitting(add_effects(dealt, self.scores, self.real, dealing, random), self.settings)
                for method in self._methods_for(dealing):
                    results = fitting.beside_truth(method).assign(method=method, dealing=dealing, draw=draw)
                    yield Round(draw, dealing, method, results)
