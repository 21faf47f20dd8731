"""A placebo: the same students and scores, dealt at random among their school's classes."""

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.methods.calibrated.gains import unit_gains
from valueadded.methods.calibrated.tables import TABLES
from valueadded.methods.growth.estimates import estimate_window
from valueadded.methods.growth.variances import estimate_variances
from valueadded.methods.nyc.links import has_teacher
from valueadded.methods.nyc.student_model import modelled_cells
from valueadded.methods.nyc.tables import CELL, MODELLED, STUDENT_MEAN_TERMS, TEACHER_TERMS, UNIT

OF_STUDENT = ["z", "residual", "expected", *STUDENT_MEAN_TERMS]


@step(
    MODELLED,
    outputs=[TABLES["placebo_years"]],
    config_sections=["calibrated"],
    samples=reads(["student_id", "class_id", "z", *UNIT, *STUDENT_MEAN_TERMS]),
    imputations=reads("subject grade student_id other"),
    student_residuals=reads("subject grade student_id residual"),
    student_expectations=reads("subject grade student_id expected"),
    gain_models=reads("subject grade student_variance"),
    teacher_years=reads(
        ["n_students", "raw_effect", "actual_gain", "n_outside", "alone_in_group", *UNIT, *TEACHER_TERMS]
    ),
)
def shuffle_students(
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_residuals: pd.DataFrame,
    student_expectations: pd.DataFrame,
    gain_models: pd.DataFrame,
    teacher_years: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """A permutation placebo: students are dealt at random among their school's classes.

    Takes the year's students with both models' residuals, and the real teacher-years. Students take their residuals
    with them, and classes keep their sizes and teachers.

    Returns each teacher's means over the students whom they were dealt.
    """
    cells = modelled_cells(samples, imputations, student_residuals, student_expectations).values()
    seed = [settings.calibrated.placebo_seed, year]
    parts = [_dealt(cell[has_teacher(cell)], np.random.default_rng(seed)) for cell in cells]
    if not parts:
        return pd.DataFrame()
    dealt = pd.concat(parts, ignore_index=True)
    values = dealt[list(STUDENT_MEAN_TERMS)].astype(float).fillna(0)
    values = values.assign(raw_effect=dealt["residual"], actual_gain=dealt["z"] - values["prior"])
    shuffled = unit_gains(dealt, gain_models).join(values.groupby([dealt[name] for name in UNIT]).mean(), on=UNIT)
    return shuffled.merge(teacher_years[[*UNIT, *teacher_years.columns.difference(shuffled.columns)]], on=UNIT)


def _dealt(taught: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each seat in a class, with the values of the student of that school who now sits in it."""
    # Tickets go out in order of scores, not ids, so relabelling changes nothing. Rounding settles near-ties.
    by_score = taught.iloc[np.lexsort([taught[name].to_numpy().round(7) for name in ("expected", "residual")])]
    seats = by_score.sort_values("school_id", kind="stable", ignore_index=True)
    sitters = by_score.assign(ticket=random.permutation(len(taught))).sort_values(["school_id", "ticket"])
    return seats.assign(**sitters[OF_STUDENT].reset_index(drop=True))


def placebo_estimates(placebo_years: pd.DataFrame, year: int, window: int, settings: Settings) -> pd.DataFrame:
    """The growth model's estimates from the shuffled classes, each teacher's or team's year being one section."""
    rows = placebo_years.assign(number=np.arange(len(placebo_years)), model=placebo_years.groupby(CELL).ngroup())
    students, level = rows["n_students"], rows["expected"] * rows["n_students"]
    intake = pd.DataFrame({"level": level, "n": students}).groupby(
        [rows[name] for name in ("year", *CELL, "school_id")]
    )
    intake = intake["level"].transform("sum") / intake["n"].transform("sum")
    sections = rows[["year", *UNIT, "model"]].assign(
        **dict.fromkeys(("section", "classroom"), rows["number"]),
        **dict.fromkeys(("n_effective", "teacher_students", "school_students"), students),
        **dict.fromkeys(("intake", "school_intake"), intake),
        **dict.fromkeys(("mean_z", "mean_expected", "old_test_share", "one_class_share", "new_to_subject"), 0.0),
        scale=rows["model"],
        raw_growth=rows["gain_effect"],
        school_noise=students * rows["student_variance"],
        years_since_test=1.0,
        district_id=None,
        experience=np.nan,
    )
    groups = sections[["year", "section"]].assign(
        student_group=rows["number"],
        share=1.0,
        n_students=students,
        weight=students / rows["student_variance"].clip(lower=1e-6),
        residual=rows["gain_effect"],
    )
    variances = estimate_variances(sections, groups, settings)
    return estimate_window(sections, groups, variances, year, window, settings).growth_estimates
