"""Present-day sixth forms, with known school effects and made-up national lines."""

import numpy as np
import pandas as pd

from valueadded.core.simulation import Simulated, Simulation
from valueadded.records.england.simulate import SimulatedSchools, result_years

STAYING_ON = 0.35
A_LEVELS = ["Biology", "Chemistry", "Mathematics", "History", "Psychology", "English Literature"]
APPLIED = ["Business Studies", "Health Studies"]
A_LEVEL_POINTS = np.array([0, 10, 20, 30, 40, 50, 60])
APPLIED_POINTS = np.array([0, 15, 25, 35, 50])
KNOTS = np.array([2.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0])
NOISE = 10.0
SCHOOL_POINTS = 6.0  # For each grade of a school's effect at key stage 4.


def simulate(request: Simulation) -> Simulated:
    """The entries, and national lines whose ids and figures are not the Department's."""
    if not request.pupils:
        return Simulated()
    schools, random = (
        SimulatedSchools.for_pupils(request.pupils, request.seed),
        np.random.default_rng([request.seed, 3]),
    )
    subjects = pd.DataFrame(
        [(f"19990{at}01", "A level", "GCE A level", name) for at, name in enumerate(A_LEVELS)]
        + [(f"39990{at}01", "Applied general", "Extended Certificate", name) for at, name in enumerate(APPLIED)],
        columns=["qual_id", "cohort", "qualification", "subject"],
    )
    students, years = max(1, round(request.pupils * STAYING_ON)), result_years(request)
    entries = [_entries(students, year, schools, subjects, random) for year in years]
    lines = [_lines(subjects, random).assign(year=year) for year in years]
    return Simulated({"level3_entries": pd.concat(entries), "level3_national": pd.concat(lines)})


def _points(prior: np.ndarray, lift: np.ndarray, a_level: np.ndarray, random: np.random.Generator) -> np.ndarray:
    latent = (
        np.where(a_level, 34 + 9 * (prior - 6.3), 29 + 6 * (prior - 5)) + lift + random.normal(0, NOISE, len(prior))
    )
    academic, applied = (
        scale[abs(latent[:, None] - scale).argmin(axis=1)] for scale in (A_LEVEL_POINTS, APPLIED_POINTS)
    )
    return np.asarray(np.where(a_level, academic, applied))


def _entries(
    students: int, year: int, schools: SimulatedSchools, subjects: pd.DataFrame, random: np.random.Generator
) -> pd.DataFrame:
    school = random.integers(len(schools.ids), size=students)
    prior = np.clip(random.normal(6, 1.1, students), 2.5, 9).round(2)
    disadvantaged = random.random(students) < 0.2
    a_level = (subjects["cohort"] == "A level").to_numpy()
    liking = random.random((students, len(subjects))) + 0.2 * (prior[:, None] - 5.5) * a_level
    student, subject = np.repeat(np.arange(students), 3), np.argsort(-liking, axis=1)[:, :3].ravel()
    lift = SCHOOL_POINTS * schools.effects[school[student]]
    return pd.DataFrame(
        {
            "pupil_id": f"S{year}" + pd.Series(student).astype("str").str.zfill(6),
            "year": year,
            "school_id": schools.ids[school[student]],
            "qual_id": subjects["qual_id"].to_numpy()[subject],
            "prior_attainment": prior[student],
            "points": _points(prior[student], lift, a_level[subject], random),
            "disadvantaged": disadvantaged[student],
        }
    )


def _lines(subjects: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each knot is the mean of many students in schools of no effect."""
    knots = subjects.merge(pd.DataFrame({"knot": range(len(KNOTS)), "prior_attainment": KNOTS}), how="cross")
    many = knots.loc[knots.index.repeat(2000)]
    a_level = (many["cohort"] == "A level").to_numpy()
    points = _points(many["prior_attainment"].to_numpy(), np.zeros(len(many)), a_level, random)
    means = pd.Series(points, many.index).groupby(level=0).mean().round(3)
    return knots.assign(points=means, size=1.0, sd=1.02, sd_disadvantaged=1.08)
