"""Real students, dealt to invented schools, classes and teachers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.records.us.simulate import CLASSES_PER_SPECIALIST, FIRST_MIDDLE_GRADE, PresentDistrict
from valueadded.records.us.subjects import HOMEROOM, in_spring
from valueadded.trial.students import PROGRAMS, STUDENT_YEAR

LOT, TRACKED, IN_PROGRAMS, ARRIVALS, PLACEBO = "lot", "tracked", "programs", "arrivals", "placebo"
TURNAROUND, REAL_GAPS, UNEQUAL_SCHOOLS = "turnaround", "gaps", "unequal"
DEALINGS = {
    LOT: "Within each school, students are dealt to classes by lot.",
    TRACKED: "Classes are set by last year's scores.",
    IN_PROGRAMS: "Gifted students, and those in special education, have classes of their own.",
    ARRIVALS: "Students who came during the year are gathered in a few schools, until they are about 40% of those.",
    PLACEBO: "Students stay in their real schools, and are dealt to teachers by lot. Nothing is added to their scores.",
    TURNAROUND: "Classes are dealt by lot, and one school in ten adds 0.25 more in the last year than it did before.",
    REAL_GAPS: "Classes are dealt by lot, and the poorer a school is, the worse its teaching really is.",
    UNEQUAL_SCHOOLS: "Classes are dealt by lot, and schools differ as much as teachers do.",
}
USUAL = PresentDistrict()
FEWEST_IN_A_GRADE = 12  # Of a real school that an invented one takes after.
FEWEST_IN_A_PROGRAM = 6  # In a school's grade, for a class of their own.
FEWEST_FLAGGED, FEWEST_SCHOOLS = 50, 3
LEAST_POVERTY_SD = 0.05  # Of schools' shares on free lunch. Schools that are more alike have no gap to find.
ARRIVALS_GATHERED, ARRIVALS_AT_A_SCHOOL = 0.8, 0.4
SHARE_OF_AN_ARRIVAL = 0.5
GRADE = ["school", "grade", "role"]
POST = [*GRADE, "place"]


@dataclass(frozen=True)
class Dealt:
    """Each student's seat in an invented class, and the teaching posts."""

    seats: pd.DataFrame  # A row for each student, year and subject, with the `post` of their teacher.
    posts: pd.DataFrame  # Each has a school, grade, role and place, and lasts from year to year.


def possible_dealings(students: pd.DataFrame) -> list[str]:
    """The ways of dealing for which the last year has enough students."""
    last = students[students["year"] == students["year"].max()]
    schools = last.groupby("real_school")["free_lunch"].agg(["mean", "size"]).query("size >= @FEWEST_IN_A_GRADE")
    can_be_dealt = {
        IN_PROGRAMS: last[list(PROGRAMS)].any(axis=1).sum() >= FEWEST_FLAGGED,
        ARRIVALS: FEWEST_FLAGGED <= last["arrived"].sum() < ARRIVALS_AT_A_SCHOOL * len(last) / 2,
        PLACEBO: len(schools) >= FEWEST_SCHOOLS,
        REAL_GAPS: len(schools) >= FEWEST_SCHOOLS and schools["mean"].std() >= LEAST_POVERTY_SD,
    }
    return [name for name in DEALINGS if can_be_dealt.get(name, True)]


def deal(students: pd.DataFrame, scores: pd.DataFrame, dealing: str, random: np.random.Generator) -> Dealt:
    """Deal real students to schools, classes and teachers, in one of the `possible_dealings`."""
    if dealing == PLACEBO:
        students = students.dropna(subset="real_school")
        students = students.assign(school=pd.factorize(students["real_school"], sort=True)[0])
    else:
        students = students.assign(school=_invented_schools(students, random))
    if dealing == ARRIVALS:
        students["school"] = _with_schools_of_arrivals(students, random)
    seats = students.merge(scores.loc[in_spring(scores), [*STUDENT_YEAR, "subject"]].drop_duplicates())
    seats["role"] = seats["subject"].where(seats["grade"] >= FIRST_MIDDLE_GRADE, HOMEROOM)
    classes = _classes(seats.drop_duplicates([*STUDENT_YEAR, "role"]), dealing, random)
    seats = seats.merge(classes, on=[*STUDENT_YEAR, "role"])
    posts = seats[POST].drop_duplicates().sort_values(POST, ignore_index=True)
    seats = seats.merge(posts.reset_index(names="post"))
    return Dealt(seats.assign(share=np.where(seats["arrived"], SHARE_OF_AN_ARRIVAL, 1.0)), posts)


def _invented_schools(students: pd.DataFrame, random: np.random.Generator) -> pd.Series:
    """Each takes after a real one. A student draws the school of a real student of like grade and poverty, and stays.

    So the schools differ in size and poverty as the real ones do, and in nothing else.
    """
    models = students.assign(school=_real_or_even_schools(students, random))
    in_grade = models.groupby(["school", "year", "grade"])["student_id"].transform("size")
    models = models[in_grade >= np.minimum(FEWEST_IN_A_GRADE, in_grade.groupby(models["grade"]).transform("median"))]
    drawn = pd.Series(0, students.index)
    pools = models.groupby(["grade", "free_lunch"])["school"]
    for key, rows in students.groupby(["grade", "free_lunch"]).groups.items():
        pool = pools.get_group(key) if key in pools.groups else models.loc[models["grade"] == key[0], "school"]
        drawn[rows] = random.choice(pool.to_numpy(), len(rows))

    moves = students["arrived"] | (random.random(len(students)) < USUAL.movers)
    taught = pd.MultiIndex.from_frame(models[["school", "grade"]].drop_duplicates())
    school, last_year = drawn.copy(), pd.Series(dtype=int)
    for _, now in students.groupby("year"):
        before = now["student_id"].map(last_year).fillna(-1).astype(int)
        stays = pd.MultiIndex.from_arrays([before, now["grade"]]).isin(taught) & ~moves[now.index]
        school[now.index[stays]] = before[stays]
        last_year = school[now.index].set_axis(now["student_id"])
    return school


def _real_or_even_schools(students: pd.DataFrame, random: np.random.Generator) -> pd.Series:
    """Data that name too few schools get schools of the simulator's size, which are all alike."""
    if students["real_school"].nunique() >= FEWEST_SCHOOLS and students["real_school"].notna().mean() > 0.5:
        named = students["real_school"].groupby(students["grade"]).transform(lambda ids: ids.ffill().bfill())
        return pd.Series(pd.factorize(named, sort=True, use_na_sentinel=False)[0], students.index)
    n_schools = max(FEWEST_SCHOOLS, round(students.groupby(["year", "grade"]).size().median() / USUAL.school_size))
    return students["phase"] * n_schools + random.integers(n_schools, size=len(students))


def _with_schools_of_arrivals(students: pd.DataFrame, random: np.random.Generator) -> pd.Series:
    """Further schools take most of a phase's arrivals, and enough other students, who are chosen by lot and stay."""
    number, ids = pd.factorize(students["student_id"], sort=True)
    lot, choice = (pd.Series(each[number], students.index) for each in random.random((2, len(ids))))
    arrived, phase = students["arrived"], students["phase"]
    gathered = ARRIVALS_GATHERED * arrived.groupby([phase, students["grade"]]).transform("mean")
    others = gathered * (1 / ARRIVALS_AT_A_SCHOOL - 1) / (1 - gathered / ARRIVALS_GATHERED)
    size = gathered / ARRIVALS_AT_A_SCHOOL * lot.groupby([students["year"], students["grade"]]).transform("size")
    n_schools = (size.groupby(phase).transform("mean") / USUAL.school_size).round().clip(lower=1)
    further = students["school"].max() + 1 + phase * n_schools.max() + (choice * n_schools) // 1
    return students["school"].mask(lot < others.mask(arrived, ARRIVALS_GATHERED), further).astype(int)


def _classes(students: pd.DataFrame, dealing: str, random: np.random.Generator) -> pd.DataFrame:
    """For each student and role: their `seat`, its teacher's `place`, its `track` from 0 to 1, and its `program`."""
    this_year = [students[name] for name in ("year", *GRADE)]
    program = pd.Series(None, students.index, dtype="str")
    for name in PROGRAMS if dealing == IN_PROGRAMS else ():
        is_in = students[name] & program.isna()
        program = program.mask(is_in & (is_in.groupby(this_year).transform("sum") >= FEWEST_IN_A_PROGRAM), name)

    lots = pd.Series(random.standard_normal(len(students)), students.index)
    order = students["prior"].fillna(lots) + 1e-6 * lots if dealing == TRACKED else lots
    stream = [*this_year, program.fillna("")]
    # A school runs as many classes each year, so that its teachers can stay.
    size = order.groupby(stream).transform("size")
    n_classes = (size.groupby(stream[1:]).transform("mean") / USUAL.class_size).round().clip(lower=1)
    seat = (order.groupby(stream).rank(pct=True) * n_classes - 1e-9).astype(int)
    place = seat // np.where(students["role"] == HOMEROOM, 1, CLASSES_PER_SPECIALIST)
    apart = 1000 * program.map({name: at for at, name in enumerate(PROGRAMS, start=1)}).fillna(0).astype(int)
    track = (seat / (n_classes - 1)).where((n_classes > 1) & (dealing == TRACKED))
    return students[[*STUDENT_YEAR, "role"]].assign(
        seat=seat + apart, place=place + apart, track=track, program=program
    )
