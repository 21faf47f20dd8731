"""English cohorts with known school effects."""

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.simulation import Simulated, Simulation

GCSE_GRADES = ("U", "G", "F", "E", "D", "C", "B", "A", "A*")
A_LEVEL_GRADES = ("U", "E", "D", "C", "B", "A")
GCSE_SUBJECTS = ("english", "maths", "science", "french", "history", "geography", "art", "music", "drama", "religion")
GCSE_KINDS = ("gcse", "gcse", "gcse_double", *["gcse"] * 6, "gcse_short")
SCHOOL_SIZE = 170
SPECIAL_SCHOOL_SIZE = 12
SCHOOL_SD = 0.18


def simulate_england(
    pupils: int = 4000, years: tuple[int, int] = (2007, 2008), seed: int = 1, post16_share: float = 0.35
) -> dict[str, pd.DataFrame]:
    """The four input tables, and `school_truth`: each school's real effect, in standard deviations of attainment."""
    cohorts = _Cohorts(pupils, np.random.default_rng(seed))
    for year in range(years[0], years[1] + 1):
        cohorts.age_15(year, pupils)
        if older := round(pupils * post16_share):
            cohorts.age_17(year, older)
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in cohorts.tables.items()}
    schools = pd.DataFrame({"school_id": cohorts.school_ids})
    kind = np.where(cohorts.special, "special", "mainstream")
    tables["institutions"] = schools.assign(type=kind, name="Secondary School " + schools["school_id"].str[-4:])
    return tables | {"school_truth": schools.assign(true_effect=cohorts.effect)}


def simulate(wanted: Simulation) -> Simulated:
    """The median lines' tables for `valueadded simulate`."""
    first, last = wanted.years
    return Simulated(simulate_england(wanted.pupils, (first + 1, last), wanted.seed) if wanted.pupils else {})


def _graded(
    attainment: Array, middle: float, per_sd: float, grades: tuple[str, ...]
) -> pd.api.extensions.ExtensionArray:
    return pd.array(grades, dtype="str").take(
        np.clip(np.rint(middle + per_sd * attainment), 0, len(grades) - 1).astype(int)
    )


class _Cohorts:
    def __init__(self, pupils: int, random: np.random.Generator) -> None:
        self.random = random
        mainstream = max(1, round(pupils / SCHOOL_SIZE))
        self.special = np.arange(mainstream + max(1, mainstream // 6)) >= mainstream
        n = len(self.special)
        self.school_ids = pd.array([str(100_001 + number) for number in range(n)], dtype="str")
        self.size = np.where(self.special, SPECIAL_SCHOOL_SIZE, SCHOOL_SIZE) * random.uniform(0.5, 1.5, n)
        self.intake = np.where(self.special, -2.0, 0.35 * random.standard_normal(n))
        self.effect = SCHOOL_SD * random.standard_normal(n)
        # A few schools take many pupils with no test results.
        self.unmatched = np.where(np.arange(n) % 20 == 7, 0.65, 0.04)
        self.tables: dict[str, list[pd.DataFrame]] = {"pupils": [], "key_stage_results": [], "qualifications": []}

    def enrol(self, year: int, n: int, age: int, sizes: Array) -> tuple[pd.Series, Array, Array]:
        random = self.random
        school = random.choice(len(sizes), n, p=sizes / sizes.sum())
        ids = f"P{year}{age}" + pd.Series(np.arange(n)).astype("str").str.zfill(6)
        born = np.datetime64(f"{year - age - 2}-09-01") + random.integers(365, size=n)
        rows = {
            "pupil_id": ids,
            "year": year,
            "school_id": self.school_ids.take(school),
            "date_of_birth": born.astype(str),
        }
        self.tables["pupils"].append(pd.DataFrame(rows).assign(on_roll=(random.random(n) > 0.01).astype(int)))
        return ids, school, self.intake[school] + 0.9 * random.standard_normal(n)

    def award(self, ids: pd.Series, year: int, taken: Array, **columns: object) -> None:
        self.tables["qualifications"].append(pd.DataFrame({"pupil_id": ids, "year": year, **columns})[taken])

    def gcses(self, ids: pd.Series, year: int, attainment: Array) -> None:
        n = len(ids)
        for subject, kind in zip(GCSE_SUBJECTS, GCSE_KINDS, strict=True):
            grade = _graded(attainment + 0.45 * self.random.standard_normal(n), 4.6, 1.6, GCSE_GRADES)
            taken = self.random.random(n) < np.clip(1.08 + 0.25 * attainment, 0.2, 1)
            self.award(
                ids,
                year,
                taken,
                qualification=kind,
                subject=subject,
                grade=grade + grade if "double" in kind else grade,
            )

    def age_15(self, year: int, n: int) -> None:
        random = self.random
        ids, school, ability = self.enrol(year, n, 15, self.size)
        matched = random.random(n) > self.unmatched[school]
        for stage, middle, levels in ((2, 2.1, "BN345"), (3, 3.3, "N345678")):
            for subject in ("english", "maths", "science"):
                level = _graded(
                    ability + 0.45 * random.standard_normal(n), middle + (stage == 2), 0.4 * stage, tuple(levels)
                )
                outcome = pd.Series(level).mask(random.random(n) < 0.02, "A").mask(ability < -3.2, "D")
                rows = pd.DataFrame({"pupil_id": ids, "key_stage": stage, "subject": subject, "outcome": outcome})
                self.tables["key_stage_results"].append(rows[matched])
        attainment = 0.85 * ability + self.effect[school] + 0.45 * random.standard_normal(n)
        self.gcses(ids, year, attainment)
        vocational = random.random(n) < 0.2
        self.award(
            ids, year, vocational, qualification="vocational", subject="care", grade="pass", volume=3.0, points=100.0
        )

    def age_17(self, year: int, n: int) -> None:
        ids, school, ability = self.enrol(year, n, 17, self.size * ~self.special)
        self.gcses(ids, year - 2, 0.7 + 0.6 * ability)
        attainment = 0.8 * ability + self.effect[school] + 0.5 * self.random.standard_normal(n)
        for subject, kind, share in (("maths", "a_level", 1), ("physics", "a_level", 0.95), ("art", "as_level", 0.6)):
            grade = _graded(attainment + 0.5 * self.random.standard_normal(n), 2.8, 1.3, A_LEVEL_GRADES)
            self.award(ids, year, self.random.random(n) < share, qualification=kind, subject=subject, grade=grade)
