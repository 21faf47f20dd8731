"""Teaching posts, and the teachers who come and go in them."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.records.us.tables import SUBJECTS

if TYPE_CHECKING:
    from valueadded.methods.nyc.simulate import District

UNRECORDED_EXPERIENCE = 0.04
SHARED_BETWEEN_SUBJECTS = 0.6


class Posts:
    """The posts of one grade and roster subject. A co-taught post is filled, and left, as a pair."""

    def __init__(self, intake: Array, first_id: int, district: "District", random: np.random.Generator) -> None:
        self.d, self.random, self.next_id = district, random, first_id
        self.intake = intake / (intake.std() or 1)
        n = len(intake)
        self.teacher, self.partner, self.experience = np.zeros((3, n), dtype=int)
        self.quality = np.zeros((len(SUBJECTS), n))
        self.hire(np.ones(n, dtype=bool), novices=0.08)

    def __len__(self) -> int:
        return len(self.intake)

    def hire(self, vacant: Array, novices: float) -> None:
        n, random = int(vacant.sum()), self.random
        self.teacher[vacant] = self.next_id + 2 * np.arange(n)
        self.partner[vacant] = np.where(random.random(n) < self.d.co_taught, self.teacher[vacant] + 1, -1)
        self.next_id += 2 * n
        self.experience[vacant] = np.where(random.random(n) < novices, 0, random.integers(1, 22, n))
        self.quality[:, vacant] = self._fresh_quality(n)

    def _fresh_quality(self, n: int) -> Array:
        common, own = self.random.standard_normal(n), self.random.standard_normal((len(SUBJECTS), n))
        return np.asarray(np.sqrt(SHARED_BETWEEN_SUBJECTS) * common + np.sqrt(1 - SHARED_BETWEEN_SUBJECTS) * own)

    def start_year(self) -> None:
        kept = 1 - self.d.drift
        self.quality = kept * self.quality + np.sqrt(1 - kept**2) * self._fresh_quality(len(self))
        self.hire(self.random.random(len(self)) < self.d.turnover, novices=0.5)
        self.experience += 1

    def effects(self, subject: str) -> Array:
        sorting = self.d.teacher_sorting
        quality = sorting * self.intake + np.sqrt(1 - sorting**2) * self.quality[SUBJECTS.index(subject)]
        return np.asarray(self.d.teacher_sd * quality - self.d.novice_penalty * 0.5 ** (self.experience - 1))

    def truth(self, subject: str, spread: float) -> pd.DataFrame:
        pairs = zip(self.teacher, self.partner, strict=True)
        ids = [f"{first:07}" if second < 0 else f"CO:{first:07}+{second:07}" for first, second in pairs]
        return pd.DataFrame({"teacher_id": ids, "true_effect": self.effects(subject) / spread})

    def records(self) -> pd.DataFrame:
        staff = pd.DataFrame(
            {"teacher_id": np.r_[self.teacher, self.partner], "experience": np.tile(self.experience, 2)}
        )
        return staff[(staff["teacher_id"] >= 0) & (self.random.random(len(staff)) >= UNRECORDED_EXPERIENCE)]
