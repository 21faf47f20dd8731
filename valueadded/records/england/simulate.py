"""The made-up schools and trusts that the English simulators share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from valueadded.core.simulation import Simulation

SCHOOL_SIZE = 170
TRUST_SIZE = 6


@dataclass(frozen=True)
class SimulatedSchools:
    """Each simulated school's id, true effect and intake."""

    ids: np.ndarray
    effects: np.ndarray  # In grades.
    intakes: np.ndarray  # In key stage 2 scaled score points.

    @classmethod
    def for_pupils(cls, pupils: int, seed: int) -> Self:
        """Enough schools for a cohort of this size."""
        count, random = max(2, round(pupils / SCHOOL_SIZE)), np.random.default_rng([seed, 2022])
        ids = np.array([str(900_001 + number) for number in range(count)])
        return cls(ids, random.normal(0, 0.4, count).round(3), random.normal(0, 1.5, count))

    def groups(self) -> pd.DataFrame:
        """Their rows of `school_groups`."""
        numbers = range(len(self.ids))
        return pd.DataFrame(
            {
                "school_id": self.ids,
                "group_id": [f"Trust {1 + number // TRUST_SIZE}" for number in numbers],
                "name": [f"Academy {1 + number}" for number in numbers],
            }
        )


def result_years(request: Simulation) -> range:
    """The years in which a simulated district has results: all but the first."""
    return range(request.years[0] + 1, request.years[1] + 1)
