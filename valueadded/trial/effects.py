"""Known effects, added to real scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.core.step import InputRows
from valueadded.records.us.simulate import PresentDistrict
from valueadded.records.us.simulated_staff import Staff, Staffing
from valueadded.records.us.subjects import in_spring
from valueadded.trial.dealing import Dealt
from valueadded.trial.students import SCALE, STUDENT_YEAR

ADDED = PresentDistrict(grade_shock_sd=0.08)
NOTHING = PresentDistrict(
    staffing=Staffing(teacher_sd=0, school_sd=0, novice_penalty=0, change_school=0), class_shock_sd=0
)
SEAT = [*STUDENT_YEAR, "subject"]


@dataclass(frozen=True)
class Invented:
    """An invented district's input tables, and each seat's true effect."""

    tables: dict[str, pd.DataFrame]  # Input, as a district would supply it.
    seats: pd.DataFrame  # Each student's teacher in each subject and year, with that teacher's `true_effect`.


def add_effects(
    dealt: Dealt, scores: pd.DataFrame, real: InputRows, sizes: PresentDistrict, random: np.random.Generator
) -> Invented:
    """Give the dealt teachers and schools known effects, and add those to their students' real scores."""
    subjects = tuple(sorted(dealt.seats["subject"].unique()))
    staff = Staff(dealt.posts, np.zeros(dealt.posts["school"].max() + 1), sizes.staffing, random, subjects)
    years, teachers, kept = [], [], pd.Series(dtype=float, index=pd.MultiIndex.from_arrays([[], []]))
    for year, seats in dealt.seats.groupby("year"):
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


def _taught(seats: pd.DataFrame, staff: Staff, sizes: PresentDistrict, random: np.random.Generator) -> pd.DataFrame:
    """One year's seats, with the teacher's `effect`, and what is `added` to the student: that and luck, by share."""
    effect = pd.Series(0.0, seats.index)
    for subject, own in seats.groupby("subject"):
        effect[own.index] = staff.effects(own["post"].to_numpy(), subject)
    luck = 0.0
    for key, sd in ((["seat"], sizes.class_shock_sd), ([], sizes.grade_shock_sd)):
        group = seats.groupby(["school", "grade", "subject", *key]).ngroup().to_numpy()
        luck += sd * random.standard_normal(group.max() + 1)[group]
    return seats.assign(teacher_id=staff.holder[seats["post"]], effect=effect, added=seats["share"] * (effect + luck))
