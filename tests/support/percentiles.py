"""Small inputs for growth percentiles."""

import numpy as np
import pandas as pd

from benchmarks.cohort import simulate_cohort
from tests.support.checking import Checked


def checked(tables, **percentiles):
    return Checked(tables, {"percentiles": percentiles})


def table_of(made, name, year=2024):
    return made.load(name, [year])


def small_district(n_students=400):
    """Grades 4 and 5 in 2024, with levels, two districts, and a co-teacher for every third student."""
    older = simulate_cohort(n_students)
    younger = simulate_cohort(n_students, seed=1, years=(2023, 2024))
    scores = pd.concat([older, younger.assign(student_id="y" + younger["student_id"])], ignore_index=True)
    scores["level"] = 1 + np.digitize(scores["scale_score"], [450, 500, 700])
    number = scores["student_id"].str.lstrip("y").astype(int)
    scores["school_id"] = "S" + (number % 4).astype("str")
    taught = scores[["student_id", "year", "grade", "subject", "school_id"]]
    own = taught.assign(teacher_id="T" + (number % 12).astype("str"), share=np.where(number % 3, 1, 0.7))
    rosters = pd.concat([own, taught.assign(teacher_id="helper", share=0.3)[number % 3 == 0]], ignore_index=True)
    schools = pd.DataFrame({"school_id": ["S0", "S1", "S2", "S3"], "district_id": ["north", "north", "south", "south"]})
    return {"scores": scores, "rosters": rosters, "schools": schools.assign(min_grade=3, max_grade=5)}
