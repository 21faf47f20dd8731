"""B1, B3, B4. Who is in each measure's cohort."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.frames import of_year, pick, positions, rows_where
from valueadded.school.awards import ages, awards_for, on_roll
from valueadded.school.exact import millionths, sum_by
from valueadded.school.tables import TABLES
from valueadded.school.years import SCHOOLS
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack


class Cohorts(NamedTuple):
    cohorts: pd.DataFrame
    ineligible_pupils: pd.DataFrame


@step(
    SCHOOLS,
    makes=[TABLES["cohorts"], TABLES["ineligible_pupils"]],
    obeys=["school"],
    pupils=reads("pupil_id school_id date_of_birth on_roll"),
    qualifications=reads("pupil_id"),
    award_points=reads("award use pupil_id volume points"),
    institutions=reads("school_id type"),
    progress=reads("pupil_id school_id"),
)
def find_cohorts(
    pupils: pd.DataFrame,
    qualifications: pd.DataFrame,
    award_points: pd.DataFrame,
    institutions: pd.DataFrame,
    progress: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Cohorts:
    rules = settings.school
    pupils = of_year(pupils, year).sort_values("pupil_id", ignore_index=True)
    age, present = ages(pupils), on_roll(pupils)
    holder, entries = awards_for("post16_output", award_points, pupils)
    this_year = qualifications["year"].to_numpy()[entries["award"]] == year
    enough = sum_by(holder, millionths(entries["volume"]), len(pupils)) >= millionths(rules.post16_min_entries)
    recent = np.bincount(holder, this_year, minlength=len(pupils)) > 0

    post16 = age == rules.post16_age
    reasons = {
        "not on roll": ~present,
        f"aged neither {rules.key_stage_age} nor {rules.post16_age}": (age != rules.key_stage_age) & ~post16,
        f"advanced entries come to less than {rules.post16_min_entries:g} A levels": post16 & ~enough,
        "no advanced entry this year": post16 & ~recent,
    }
    reason = np.select(list(reasons.values()), range(len(reasons)), -1)
    ineligible = pupils[reason >= 0].assign(reason=pd.array(list(reasons), dtype="str").take(reason[reason >= 0]))

    younger = rows_where(pupils, (reason < 0) & ~post16)
    school_type = pick(institutions["type"], positions(younger["school_id"], institutions["school_id"])).fillna(
        "mainstream"
    )
    cohorts = [
        of_year(progress, year).sort_values("pupil_id").assign(measure="custom", school_type="all"),
        younger.assign(measure="ks2", school_type=school_type),
        younger.assign(measure="ks3", school_type=school_type),
        pupils[(reason < 0) & post16].assign(measure="post16", school_type="all"),
    ]
    wanted = ["measure", "pupil_id", "school_id", "school_type"]
    return Cohorts(
        stack(TABLES["cohorts"], (part[wanted] for part in cohorts), year),
        stack(TABLES["ineligible_pupils"], [ineligible], year),
    )
