"""B2, B3. The points and volume of each award."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, of_year, positions, rows_where
from valueadded.school.scales import USES, award_scale, distinct_rows, grade_name, qualification_name
from valueadded.school.tables import TABLES
from valueadded.school.years import SCHOOLS
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import conform

NO_AWARD = ("advanced_gnvq", "NO AWARD")


@dataclass(frozen=True)
class OnScale:
    """What one scale makes of each award."""

    listed: Array  # The scale has the qualification.
    volume: Array  # Blank unless it has the grade too.
    points: Array


class Awards:
    """Awards looked up on the scales. Each distinct qualification and grade is looked up once."""

    def __init__(self, qualifications: pd.DataFrame, settings: Settings) -> None:
        self._which, kinds = distinct_rows(qualifications, ["qualification", "grade"])
        self._kinds = [(qualification_name(name or ""), grade_name(grade or "")) for name, grade in kinds]
        self._settings = settings

    def on(self, use: str) -> OnScale:
        scale = award_scale(use, self._settings)
        listed = np.array([name in scale for name, _ in self._kinds], dtype=bool)
        found = [scale.get(name, {}).get(grade, (np.nan, np.nan)) for name, grade in self._kinds]
        volume, points = np.array(found, dtype=float).reshape(-1, 2).T
        return OnScale(listed[self._which], volume[self._which], points[self._which])

    def are(self, kind: tuple[str, str]) -> Array:
        return np.array([each == kind for each in self._kinds], dtype=bool)[self._which]


def ages(pupils: pd.DataFrame) -> Array:
    """Age on 31 August before the school year."""
    born = pupils["date_of_birth"].dt
    return np.asarray(pupils["year"] - 1 - born.year - (born.month > 8))


def on_roll(pupils: pd.DataFrame) -> Array:
    return np.asarray(pupils["on_roll"].to_numpy(dtype=bool, na_value=True))


def award_uses(age: Array, award_year: Array, year: int, settings: Settings) -> dict[str, Array]:
    """Which awards each scale applies to, by the age of their holder (-1 if not on roll) and their year."""
    post16 = age == settings.school.post16_age
    return {
        "capped": (age == settings.school.key_stage_age) & (award_year <= year),
        "post16_input": post16 & (award_year <= year - 2),
        "post16_output": post16 & (award_year >= year - 1) & (award_year <= year),
    }


def holder_ages(pupils: pd.DataFrame, qualifications: pd.DataFrame) -> Array:
    age = np.where(on_roll(pupils), ages(pupils), -1)
    return np.asarray(np.append(age, -1)[positions(qualifications["pupil_id"], pupils["pupil_id"])])


@step(
    SCHOOLS,
    makes=[TABLES["award_points"]],
    obeys=["school"],
    pupils=reads("pupil_id date_of_birth on_roll"),
    qualifications=reads("pupil_id qualification grade volume points registered units_certified"),
)
def score_awards(pupils: pd.DataFrame, qualifications: pd.DataFrame, year: int, settings: Settings) -> pd.DataFrame:
    awards = Awards(qualifications, settings)
    award_year = qualifications["year"].to_numpy()
    uses = award_uses(holder_ages(of_year(pupils, year), qualifications), award_year, year, settings)
    uses["post16_output"] &= ~awards.are(NO_AWARD) | _still_on_course(qualifications, year)
    use_of, volume, points = np.full(len(award_year), -1, dtype=np.int8), *np.full((2, len(award_year)), np.nan)
    for number, (use, applies) in enumerate(uses.items()):
        if not applies.any():
            continue
        scale = awards.on(use)
        volume[applies], points[applies], use_of[applies] = scale.volume[applies], scale.points[applies], number
    own = uses["capped"] & qualifications["points"].notna().to_numpy()
    volume[own], points[own] = (qualifications[name].to_numpy()[own] for name in ("volume", "points"))
    scored = qualifications[["pupil_id"]].assign(
        award=np.arange(len(use_of)),
        use=pd.array(USES, dtype="str").take(use_of),
        volume=volume,
        points=points,
    )
    return conform(TABLES["award_points"], rows_where(scored, ~np.isnan(points)), year)


def _still_on_course(qualifications: pd.DataFrame, year: int) -> Array:
    """B3's conditions for an Advanced GNVQ with no award. A condition with no data holds."""
    registered, units = qualifications["registered"], qualifications["units_certified"].astype(float)
    in_autumn = registered.between(pd.Timestamp(year - 2, 9, 1), pd.Timestamp(year - 2, 12, 31))
    certified = (units >= 1) & (qualifications["year"] == year)
    return np.asarray((registered.isna() | in_autumn) & (units.isna() | certified))


def awards_for(use: str, award_points: pd.DataFrame, pupils: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """The awards of one use that some pupils hold, and each holder's position among those pupils."""
    awards = rows_where(award_points, award_points["use"] == use)
    holder = positions(awards["pupil_id"], pupils["pupil_id"])
    return holder[holder >= 0], rows_where(awards[["award", "volume", "points"]], holder >= 0)
