"""A made-up cohort, for tests and benchmarks."""

import numpy as np
import pandas as pd

FIRST_GRADE = 3


def simulate_cohort(n_students: int, seed: int = 0, years: tuple[int, ...] = (2022, 2023, 2024)) -> pd.DataFrame:
    """Whole-number math scores of one cohort, in grade 3 in the first year. A test is missed 4% of the time."""
    random = np.random.default_rng(seed)
    ability, parts = random.normal(size=n_students), []
    for year in years:
        ability = 0.95 * ability + 0.3 * random.normal(size=n_students)
        grade = FIRST_GRADE + year - years[0]
        # As on real tests, error grows towards the ends of the scale.
        z = ability + (0.3 + 0.05 * ability**2) * random.normal(size=n_students)
        scores = pd.DataFrame({"student_id": np.arange(n_students), "scale_score": np.round(400 + 20 * grade + 50 * z)})
        parts.append(scores.assign(year=year, grade=grade, subject="math")[random.random(n_students) > 0.04])
    return pd.concat(parts, ignore_index=True).astype({"student_id": "str"})
