"""A3. Each cell's sample and covariates, with A5's class keys."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, group_numbers, of_year, pick, positions, rows_where, split
from valueadded.district.tables import FLAGS, SUBJECTS
from valueadded.settings import Settings
from valueadded.steps.step import THREE_YEARS, WITH_LAST_YEAR, reads, step
from valueadded.tables.frames import in_key_order, stack
from valueadded.teacher.links import has_teacher
from valueadded.teacher.tables import (
    CELL,
    LINK_CATEGORIES,
    MOBILE,
    TABLES,
    UNKNOWN,
)
from valueadded.teacher.years import MODELLED

NOT_TESTED = "not tested"
NO_VARIATION = "scores in this subject and grade do not vary"
NOT_MODELLED = "no scores for the grade below last year"
NO_PRIOR = "no score in this subject last year"
NO_PRIOR_VARIATION = "last year's score is from a grade whose scores do not vary"
CLASS = ("school_id", "teacher_id", "class_id")


class Samples(NamedTuple):
    samples: pd.DataFrame
    student_exclusions: pd.DataFrame
    link_summary: pd.DataFrame


@step(
    MODELLED,
    makes=[TABLES["samples"], TABLES["student_exclusions"], TABLES["link_summary"]],
    obeys=["teacher"],
    spring_scores=reads("subject grade student_id scale_score"),
    z_scores=reads("subject grade student_id z", WITH_LAST_YEAR),
    links=reads("subject student_id roster_grade school_id class_id teacher_id", WITH_LAST_YEAR),
    students=reads(["student_id", "absences", "suspensions", *FLAGS], THREE_YEARS),
    teaching_assignments=reads("teacher_id member_id"),
)
def build_samples(
    spring_scores: pd.DataFrame,
    z_scores: pd.DataFrame,
    links: pd.DataFrame,
    students: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Samples:
    """Needs z-scores and links for this year and the last, and `students` for the years that the covariates use."""
    tests, linked = split(z_scores, ["year", "subject"]), split(links, ["year", "subject"])
    flags = of_year(students, year - (settings.teacher.flags_year == "prior"))
    counts = of_year(students, year - 2)
    scores = of_year(spring_scores, year)
    untested = rows_where(scores, scores["scale_score"].isna())
    teams = teaching_assignments.loc[
        teaching_assignments["teacher_id"] != teaching_assignments["member_id"], "teacher_id"
    ]

    samples, excluded, summaries = [], [], []
    for subject, other_subject in zip(SUBJECTS, reversed(SUBJECTS), strict=True):
        now, before, other = (
            tests.get(key, z_scores[:0]) for key in ((year, subject), (year - 1, subject), (year - 1, other_subject))
        )
        links_now, links_before = (linked.get((when, subject), links[:0]) for when in (year, year - 1))
        absent = rows_where(untested, untested["subject"] == subject)
        excluded.append(absent.assign(**_classes(absent, links_now), reason=NOT_TESTED))

        last = positions(now["student_id"], before["student_id"])
        now = now.assign(**_classes(now, links_now), prior=pick(before["z"], last))
        reasons = {
            NOT_MODELLED: ~now["grade"].isin(before["grade"].unique() + 1).to_numpy(),
            NO_VARIATION: now["z"].isna().to_numpy(),
            NO_PRIOR: last < 0,
            NO_PRIOR_VARIATION: now["prior"].isna().to_numpy(),
        }
        reason = np.select(list(reasons.values()), range(len(reasons)), -1)
        excluded.append(now[reason >= 0].assign(reason=pd.array(list(reasons), dtype="str").take(reason[reason >= 0])))

        sample = rows_where(now, reason < 0)
        sample = sample.assign(
            other=pick(other["z"], positions(sample["student_id"], other["student_id"])),
            **_covariates(sample, flags, counts),
            **{f"prior_{name}": values for name, values in _classes(sample, links_before).items()},
        )
        for cell in split(sample, ["grade"]).values():
            samples.append(_with_class_keys(cell, settings.teacher.min_class_students))
            summaries.append(_link_summary(samples[-1], teams, settings.teacher.min_class_students))
    return Samples(
        stack(TABLES["samples"], samples, year),
        in_key_order(TABLES["student_exclusions"], stack(TABLES["student_exclusions"], excluded, year)),
        stack(TABLES["link_summary"], summaries, year),
    )


def _classes(students: pd.DataFrame, links: pd.DataFrame) -> dict[str, pd.Series]:
    at = positions(students["student_id"], links["student_id"])
    found = {name: pick(links[name], at) for name in (*CLASS, "roster_grade")}
    return found | {"teacher_id": found["teacher_id"].fillna(UNKNOWN)}


def _covariates(sample: pd.DataFrame, flags: pd.DataFrame, counts: pd.DataFrame) -> dict[str, Array]:
    # The appended value is what a student with no row (position -1) gets.
    at = positions(sample["student_id"], flags["student_id"])
    covariates = {name: np.append(flags[name].to_numpy(dtype=bool, na_value=False), False)[at] for name in FLAGS}
    at = positions(sample["student_id"], counts["student_id"])
    for name in ("suspensions", "absences"):
        covariates[f"log_{name}"] = np.log(np.fmax(np.append(counts[name].to_numpy(), 1.0)[at], 1.0))
    return covariates


def _with_class_keys(cell: pd.DataFrame, min_students: int) -> pd.DataFrame:
    current, size = _class_key(*(cell[name] for name in CLASS), min_students=min_students)
    prior, _ = _class_key(*(cell[f"prior_{name}"] for name in CLASS), min_students=min_students)
    return cell.assign(class_size=size, current_class=current, prior_class=prior)


def _class_key(school: pd.Series, *rest: pd.Series, min_students: int) -> tuple[Array, Array]:
    schools = group_numbers(school)
    key = group_numbers(schools, *rest)
    size = np.bincount(key)[key]
    return group_numbers(schools, np.where(size < min_students, -1, key)), size


def _link_summary(cell: pd.DataFrame, teams: pd.Series, min_students: int) -> pd.DataFrame:
    assigned, small, mobile, co_taught, unassigned = LINK_CATEGORIES
    teacher = cell["teacher_id"]
    tests = {
        mobile: (teacher == MOBILE).to_numpy(),
        unassigned: ~has_teacher(cell),
        small: (cell["class_size"] < min_students).to_numpy(),
        co_taught: positions(teacher, teams) >= 0,
    }
    category = np.select(list(tests.values()), [LINK_CATEGORIES.index(name) for name in tests], 0)
    unit = group_numbers(cell["school_id"], teacher)
    students = np.bincount(category, minlength=len(LINK_CATEGORIES))
    teachers = [
        len(np.unique(unit[category == number])) if name in (assigned, co_taught) else None
        for number, name in enumerate(LINK_CATEGORIES)
    ]
    summary = {
        "assignment": LINK_CATEGORIES,
        "n_teachers": teachers,
        "n_students": students,
        "share": students / len(cell),
    }
    return pd.DataFrame(summary).assign(**cell[CELL].iloc[0])
