"""Each cell's sample and covariates, with its classes: §3.3.1, §3.3.2 and §4.4 of New York City's technical report."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.frames import first_that_holds, of_year
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.nyc.tables import CELL, LINK_CATEGORIES, MOBILE, MODELLED, STUDENT, TABLES, UNKNOWN
from valueadded.records.us.subjects import ELA_AND_MATH
from valueadded.records.us.tables import FLAGS

NOT_TESTED = "not tested"
NO_VARIATION = "scores in this subject and grade do not vary"
NOT_MODELLED = "no scores for the grade below last year"
NO_PRIOR = "no score in this subject last year"
NO_PRIOR_VARIATION = "last year's score is from a grade whose scores do not vary"
CLASS = ["school_id", "teacher_id", "class_id"]
PRIOR_CLASS = [f"prior_{name}" for name in CLASS]
SMALL_CLASS = -1
COUNTS = ["suspensions", "absences"]


class Samples(NamedTuple):
    """The tables that `build_samples` returns."""

    samples: pd.DataFrame
    student_exclusions: pd.DataFrame
    link_summary: pd.DataFrame


@step(
    MODELLED,
    outputs=[TABLES["samples"], TABLES["student_exclusions"], TABLES["link_summary"]],
    config_sections=["teacher"],
    spring_scores=reads("subject grade student_id scale_score"),
    other_test_scores=reads("subject grade student_id reason"),
    z_scores=reads("subject grade student_id z", WITH_LAST_YEAR),
    links=reads("subject student_id roster_grade school_id class_id teacher_id", WITH_LAST_YEAR),
    students=reads(["student_id", *COUNTS, *FLAGS], THREE_YEARS),
    teaching_assignments=reads("teacher_id member_id"),
)
def build_samples(
    spring_scores: pd.DataFrame,
    other_test_scores: pd.DataFrame,
    z_scores: pd.DataFrame,
    links: pd.DataFrame,
    students: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Samples:
    """The estimation sample of each subject and grade: its students with a score in that subject last year.

    Takes two years of z-scores and links, three of students' records, and this year's scores and teams. Last year's
    score may be from any grade.

    Returns the samples with their covariates and class keys, the students left out with the reason, and counts of each
    kind of link.
    """
    fewest = settings.teacher.min_class_students
    untested = spring_scores[spring_scores["scale_score"].isna()].assign(reason=NOT_TESTED)
    unscored = pd.concat([untested, other_test_scores])[[*STUDENT, "reason"]]
    in_team = teaching_assignments["teacher_id"] != teaching_assignments["member_id"]
    teams = teaching_assignments.loc[in_team, "teacher_id"].drop_duplicates()
    covariates = _covariates(students, year, settings)

    def rows_of(table: pd.DataFrame, when: int, subject: str) -> pd.DataFrame:
        rows = table.drop(columns=["year", "subject"])[(table["year"] == when) & (table["subject"] == subject)]
        return rows.set_index("student_id")

    samples, excluded, summaries = [], [], []
    for subject, other_subject in zip(ELA_AND_MATH, reversed(ELA_AND_MATH), strict=True):
        linked, before = rows_of(links, year, subject), rows_of(z_scores, year - 1, subject)
        tested = rows_of(z_scores, year, subject).assign(subject=subject).join(linked)
        tested = tested.join(before.rename(columns={"z": "prior", "grade": "prior_grade"}))
        reason = first_that_holds(
            {
                NOT_MODELLED: ~tested["grade"].isin(before["grade"].unique() + 1),
                NO_VARIATION: tested["z"].isna(),
                NO_PRIOR: tested["prior_grade"].isna(),
                NO_PRIOR_VARIATION: tested["prior"].isna(),
            }
        )
        excluded += [
            unscored[unscored["subject"] == subject].join(linked, on="student_id"),
            tested.assign(reason=reason)[reason.notna()].reset_index(),
        ]

        other = rows_of(z_scores, year - 1, other_subject)["z"].rename("other")
        last_class = rows_of(links, year - 1, subject).rename(columns=dict(zip(CLASS, PRIOR_CLASS, strict=True)))
        sample = tested[reason.isna()].join(other).join(last_class[PRIOR_CLASS]).join(covariates)
        sample = sample.reset_index().fillna(
            {"teacher_id": UNKNOWN, "prior_teacher_id": UNKNOWN}
            | dict.fromkeys(FLAGS, False)
            | {f"log_{name}": 0.0 for name in COUNTS}
        )
        for _, cell in sample.groupby("grade"):
            cell["current_class"], cell["class_size"] = _class_keys(cell[CLASS], fewest)
            cell["prior_class"], _ = _class_keys(cell[PRIOR_CLASS], fewest)
            samples.append(cell)
            summaries.append(_link_summary(cell, teams, fewest))
    return Samples(
        stack(TABLES["samples"], samples, year),
        pd.concat(excluded).fillna({"teacher_id": UNKNOWN}).sort_values(STUDENT),
        stack(TABLES["link_summary"], summaries, year),
    )


def _covariates(students: pd.DataFrame, year: int, settings: Settings) -> pd.DataFrame:
    """Each flag from the year that the settings name, and ln(max(count, 1)) of two years before."""
    flags = settings.teacher.flags_by_year(year)
    by_year = {when: of_year(students, when).set_index("student_id") for when in (year - 2, *flags)}
    logs = np.log(by_year[year - 2][COUNTS].clip(lower=1)).add_prefix("log_")
    return pd.concat([logs, *(by_year[when][names] for when, names in flags.items())], axis=1)


def _class_keys(classes: pd.DataFrame, fewest: int) -> tuple[pd.Series, pd.Series]:
    """Each student's class as a number, once a school's small classes are pooled, and its size before that."""
    classes = classes.fillna("")
    school, own = classes.iloc[:, 0], classes.groupby(list(classes.columns)).ngroup()
    size = own.groupby(own).transform("size")
    return own.groupby([school, own.mask(size < fewest, SMALL_CLASS)]).ngroup(), size


def _link_summary(cell: pd.DataFrame, teams: pd.Series, fewest: int) -> pd.DataFrame:
    assigned, small, mobile, co_taught, unassigned = LINK_CATEGORIES
    teacher = cell["teacher_id"]
    assignment = first_that_holds(
        {
            mobile: teacher == MOBILE,
            unassigned: teacher == UNKNOWN,
            small: cell["class_size"] < fewest,
            co_taught: teacher.isin(teams),
        }
    ).fillna(assigned)
    units = cell[["school_id", "teacher_id"]].assign(assignment=assignment)
    students = units["assignment"].value_counts().reindex(LINK_CATEGORIES, fill_value=0)
    teachers = units.drop_duplicates()["assignment"].value_counts().reindex([assigned, co_taught], fill_value=0)
    summary = students.to_frame("n_students").assign(n_teachers=teachers, share=students / len(cell))
    return summary.reset_index().assign(**cell[CELL].iloc[0])
