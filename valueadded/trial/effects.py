"""Known effects, added to real scores."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valueadded.core.step import InputRows
from valueadded.records.us.simulate import PresentDistrict
from valueadded.records.us.simulated_staff import Staff, Staffing
from valueadded.records.us.subjects import in_spring
from valueadded.trial.dealing import PLACEBO, REAL_GAPS, TURNAROUND, UNEQUAL_SCHOOLS, Dealt
from valueadded.trial.students import SCALE, STUDENT_YEAR

ADDED = PresentDistrict(grade_shock_sd=0.08)
NOTHING = PresentDistrict(
    staffing=Staffing(teacher_sd=0, school_sd=0, novice_penalty=0, change_school=0), class_shock_sd=0
)
SIZES = {PLACEBO: NOTHING, UNEQUAL_SCHOOLS: replace(ADDED, staffing=Staffing(school_sd=Staffing.teacher_sd))}
TURNAROUND_GAIN, ONE_SCHOOL_IN = 0.25, 10
POVERTY_COST = 0.2  # How much less a school adds if all its students are on free lunch than if none is.
SEAT = [*STUDENT_YEAR, "subject"]


@dataclass(frozen=True)
class Invented:
    """An invented district's input tables, and each seat's true effect."""

    tables: dict[str, pd.DataFrame]  # Input, as a district would supply it.
    seats: pd.DataFrame  # Each student's teacher in each subject and year, with that teacher's `true_effect`.


def add_effects(
    dealt: Dealt, scores: pd.DataFrame, real: InputRows, dealing: str, random: np.random.Generator
) -> Invented:
    """Give the dealt teachers and schools known effects, and add those to their students' real scores."""
    sizes = SIZES.get(dealing, ADDED)
    subjects = tuple(sorted(dealt.seats["subject"].unique()))
    staff = Staff(dealt.posts, np.zeros(dealt.posts["school"].max() + 1), sizes.staffing, random, subjects)
    years, teachers, kept = [], [], pd.Series(dtype=float, index=pd.MultiIndex.from_arrays([[], []]))
    for year, seats in dealt.seats.assign(planted=_planted(dealt.seats, dealing, random)).groupby("year"):
        staff.start_year()
        teachers.append(
            pd.DataFrame({"teacher_id": staff.holder, "experience": staff.experience[staff.holder]}).assign(year=year)
        )
        seats = _taught(seats, staff, sizes, random)
        added = seats.set_index(["student_id", "subject"])["added"]
        years.append(seats.assign(kept=kept.reindex(added.index, fill_value=0.0).to_numpy()))
        kept = sizes.carry_over * (added.add(kept, fill_value=0) if len(kept) else added)
    seats = pd.concat(years, ignore_index=True)
    seats = seats.assign(school_id=seats["school"].astype("str"), teacher_id=seats["teacher_id"].astype("str"))

    scores = scores.drop(columns="school_id").merge(seats[[*SEAT, "school_id", "added", "kept"]], how="left")
    gain = scores["kept"].fillna(0) + scores["added"].fillna(0) * in_spring(scores)
    scores["scale_score"] += scores["sd"] * gain
    # What is added spreads the scores a little, so a z-score of the result is a little larger than it was.
    scores["shrinks"] = scores["sd"] / scores.groupby(SCALE, dropna=False)["scale_score"].transform("std")
    seats = seats.join(scores[in_spring(scores)].groupby(SEAT)["shrinks"].first(), on=SEAT)

    rosters = seats.assign(class_id=seats["grade"].astype("str") + "-" + seats["seat"].astype("str"))
    tables = {
        "scores": scores[[*SEAT, "test", "season", "grade", "scale_score", "sem", "school_id"]],
        "rosters": rosters[[*SEAT, "grade", "school_id", "class_id", "teacher_id", "share"]].assign(
            term=np.where(seats["arrived"], "spring", "")
        ),
        "teachers": pd.concat(teachers),
        # That a student has arrived is left for the rosters to show.
        "students": real["students"].drop(columns="new_to_school").dropna(axis=1, how="all"),
    }
    tables = {name: rows for name, rows in tables.items() if len(rows)}
    return Invented(tables, seats.assign(true_effect=seats["effect"] * seats["shrinks"]))


def _planted(seats: pd.DataFrame, dealing: str, random: np.random.Generator) -> pd.Series:
    """What each seat's school adds on top of its own effect: a turnaround, or the cost of its poverty."""
    if dealing == REAL_GAPS:
        return -POVERTY_COST * (seats.groupby("school")["free_lunch"].transform("mean") - seats["free_lunch"].mean())
    if dealing == TURNAROUND:
        in_last_year = seats["year"] == seats["year"].max()
        schools = np.unique(seats.loc[in_last_year & seats["prior"].notna(), "school"])
        chosen = random.choice(schools, max(round(len(schools) / ONE_SCHOOL_IN), 1), replace=False)
        return TURNAROUND_GAIN * (in_last_year & seats["school"].isin(chosen))
    return pd.Series(0.0, seats.index)


def _taught(seats: pd.DataFrame, staff: Staff, sizes: PresentDistrict, random: np.random.Generator) -> pd.DataFrame:
    """One year's seats, with the teacher's `effect`, and what is `added` to the student: that and luck, by share."""
    effect = seats["planted"].copy()
    for subject, own in seats.groupby("subject"):
        effect[own.index] += staff.effects(own["post"].to_numpy(), subject)
    luck = 0.0
    for key, sd in ((["seat"], sizes.class_shock_sd), ([], sizes.grade_shock_sd)):
        group = seats.groupby(["school", "grade", "subject", *key]).ngroup().to_numpy()
        luck += sd * random.standard_normal(group.max() + 1)[group]
    return seats.assign(teacher_id=staff.holder[seats["post"]], effect=effect, added=seats["share"] * (effect + luck))
