"""The teaching posts of a simulated district, and the teachers who come and go in them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.core.frames import Array

SUBJECTS = ("ela", "math", "science", "algebra")
TAIL_DEGREES = 4


@dataclass(frozen=True)
class Staffing:
    """How teachers and schools differ. Effects are roughly in z-scores."""

    teacher_sd: float = 0.15
    school_sd: float = 0.06
    alike: float = 0.6  # The correlation of a teacher's effects, or a school's, between subjects.
    novice_penalty: float = 0.08  # In the first year. It halves with each year after.
    heavy_tails: bool = False  # Effects and students' luck follow Student's t, with 4 degrees of freedom.
    drift: float = 0.0  # 1 less the correlation of a teacher's effect between years.
    follow_intake: float = 0.0  # The correlation of a school's effect with its intake.
    turnover: float = 0.12
    change_grade: float = 0.08
    change_school: float = 0.04
    school_drift: float = 0.0  # 1 less the correlation of a school's effect between years.


def draws(random: np.random.Generator, shape: int | tuple[int, int], heavy_tails: bool) -> Array:
    """Random numbers with a mean of 0 and a variance of 1."""
    if heavy_tails:
        return np.asarray(random.standard_t(TAIL_DEGREES, shape) * np.sqrt(1 - 2 / TAIL_DEGREES))
    return np.asarray(random.standard_normal(shape))


class Staff:
    """`posts` has a row for each post, with its `school`, `grade`, `role` and `place` among its like."""

    def __init__(
        self,
        posts: pd.DataFrame,
        intake: Array,
        staffing: Staffing,
        random: np.random.Generator,
        subjects: tuple[str, ...] = SUBJECTS,
    ) -> None:
        self.posts, self.staffing, self.random, self.subjects = posts, staffing, random, subjects
        self.holder = np.arange(len(posts))
        self.quality = self._alike_across_subjects(len(posts))
        self.experience = self._experience(len(posts), novices=0.08)
        follows = staffing.follow_intake
        own = np.sqrt(1 - follows**2) * self._alike_across_subjects(len(intake))
        self.school_effect = staffing.school_sd * (follows * intake[:, None] + own)

    def _alike_across_subjects(self, n: int) -> Array:
        alike, heavy = self.staffing.alike, self.staffing.heavy_tails
        common, own = draws(self.random, (n, 1), heavy), draws(self.random, (n, len(self.subjects)), heavy)
        return np.asarray(np.sqrt(alike) * common + np.sqrt(1 - alike) * own)

    def _experience(self, n: int, novices: float) -> Array:
        return np.where(self.random.random(n) < novices, 0, self.random.integers(1, 22, n))

    def start_year(self) -> None:
        """Move on a year: effects drift, some teachers leave and are replaced, and some change grade or school."""
        kept = 1 - self.staffing.drift
        self.quality = kept * self.quality + np.sqrt(1 - kept**2) * self._alike_across_subjects(len(self.quality))
        if drift := self.staffing.school_drift:
            change = self.staffing.school_sd * self._alike_across_subjects(len(self.school_effect))
            self.school_effect = (1 - drift) * self.school_effect + np.sqrt(1 - (1 - drift) ** 2) * change
        vacant = self.random.random(len(self.posts)) < self.staffing.turnover
        self.holder[vacant] = len(self.quality) + np.arange(vacant.sum())
        self.quality = np.vstack([self.quality, self._alike_across_subjects(vacant.sum())])
        self.experience = np.r_[self.experience, self._experience(vacant.sum(), novices=0.5)] + 1
        self._exchange(self.staffing.change_grade, among=["school", "role"])
        self._exchange(self.staffing.change_school, among=["role"])

    def _exchange(self, share: float, among: list[str]) -> None:
        leaving = self.posts[self.random.random(len(self.posts)) < share].sample(frac=1, random_state=self.random)
        for rows in leaving.groupby(among).indices.values():
            posts = leaving.index[rows]
            self.holder[posts] = np.roll(self.holder[posts], 1)

    def effects(self, posts: Array, subject: str) -> Array:
        """What a whole year with the holder of each post adds, their experience and their school included."""
        teacher, column = self.holder[posts], self.subjects.index(subject)
        inexperience = self.staffing.novice_penalty * 0.5 ** (self.experience[teacher] - 1)
        school = self.school_effect[self.posts["school"].to_numpy()[posts], column]
        return np.asarray(self.staffing.teacher_sd * self.quality[teacher, column] - inexperience + school)
