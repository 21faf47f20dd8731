"""Each student's expected score in every subject with a spring test: "Expected scores" in docs/growth-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import WITH_LAST_YEAR, reads, step
from valueadded.methods.growth.arrivals import arrivals
from valueadded.methods.growth.histories import (
    COVARIATE_READS,
    Histories,
    gather_histories,
    spring_scores,
    student_record,
    with_student_numbers,
)
from valueadded.methods.growth.memberships import SHARE_COLUMNS, Groups, memberships_of, one_class_shares, share_matrix
from valueadded.methods.growth.scales import FEWEST_ON_A_SCALE
from valueadded.methods.growth.student_model import Cohort, StudentModel, fit_student_model
from valueadded.methods.growth.tables import GROWTH, TABLES, WITH_EARLIER_YEARS

RARE_TEST = 0.01  # An earlier test that fewer of the students took is used only for those who have nothing else.
COPIED = 0.995  # No two sittings of a test correlate so highly.
OTHER_TEST = "the student's score on another test in this subject is used"
NO_Z_SCORE = f"fewer than {FEWEST_ON_A_SCALE} students took this test in this grade, or their scores are all the same"
NO_EARLIER_SCORE = "no usable score from this fall or the four years before"
TOO_FEW = "fewer than {} students who took this test have an earlier score"
SAME_AS_EARLIER = "this test's scores repeat those of an earlier test, so one file is probably a copy of the other"


class Expected(NamedTuple):
    """The tables that `expect_scores` returns."""

    student_growth: pd.DataFrame
    growth_models: pd.DataFrame
    forecast_weights: pd.DataFrame
    growth_coefficients: pd.DataFrame
    unmodelled_scores: pd.DataFrame


@step(
    GROWTH,
    outputs=[TABLES[name] for name in Expected._fields],
    config_sections=["growth", "calibrated"],
    growth_scores=reads("scale student_id grade school_id z z_sem", WITH_EARLIER_YEARS),
    growth_scales=reads("scale subject test season scale_grade n_students mean_score sd_score", WITH_EARLIER_YEARS),
    shares=reads(SHARE_COLUMNS, WITH_LAST_YEAR),
    **COVARIATE_READS,
)
def expect_scores(
    growth_scores: pd.DataFrame,
    growth_scales: pd.DataFrame,
    shares: pd.DataFrame,
    students: pd.DataFrame,
    student_covariates: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Expected:
    """Expected scores: a best linear forecast from earlier scores, adjusted by generalised least squares in classes.

    Takes this year's and earlier z-scores with their scales, two years of shares, and students' records. One model is
    fitted for each test and grade.

    Returns each student's growth and weight, each model's summary, forecast weights and coefficients, and the scores
    that could not be modelled, with the reason.
    """
    scores, shares, students, extra = with_student_numbers(growth_scores, shares, students, student_covariates)
    histories = gather_histories(scores, growth_scales, year)
    outcomes = _outcomes(spring_scores(scores, growth_scales, year), histories, settings.growth.min_model_students)
    covariates = student_record(students, extra, year)
    arrived = arrivals(outcomes, scores, shares, year)
    classes, schools = _shares_of_classes_and_schools(outcomes, shares[shares["year"] == year])
    last_classes, _ = _shares_of_classes_and_schools(outcomes, shares[shares["year"] < year])

    fitted: list[tuple[pd.DataFrame, ...]] = []
    scales = growth_scales[growth_scales["year"] == year].set_index("scale")
    for (scale, grade), rows in outcomes[outcomes["reason"].isna()].groupby(["scale", "model_grade"]):
        student, at = rows["student"].to_numpy(), rows.index.to_numpy()
        slots = _slots_used(histories.position[student] >= 0)
        listed, earlier = histories.slots.iloc[slots], histories.values("z", student, slots)
        if _repeats_an_earlier_test(rows["z"], earlier):
            outcomes.loc[at, "reason"] = SAME_AS_EARLIER
            continue
        latest = np.argmax(~np.isnan(earlier), axis=1)
        years_back = listed["years_back"].to_numpy()
        latest_grade = histories.values("grade", student, slots)[np.arange(len(rows)), latest]
        in_subject = (listed["earlier_subject"] == rows["subject"].iloc[0]).to_numpy()
        cohort = Cohort(
            z=rows["z"].to_numpy(),
            earlier=earlier,
            error_variance=_error_variances(earlier, histories.values("z_sem", student, slots), settings),
            slot_names=[_slot_name(*slot) for slot in listed.itertuples(index=False)],
            last_year=(years_back == 1) & in_subject,
            older=years_back > 1,
            grades_ahead=grade - years_back[latest] - latest_grade,
            covariates=covariates.reindex(student),
            arrivals=arrived.loc[student],
            classes=Groups.of(classes[at]),
            schools=Groups.of(schools[at]),
            last_classes=Groups.of(last_classes[at]) if settings.calibrated.prior_class_effects else None,
        )
        has_last_year_alone = np.isfinite(earlier[:, years_back != 1]).sum(axis=1) == 0
        is_course = pd.isna(scales.loc[scale, "scale_grade"])  # It follows on from another subject's tests.
        rows = rows.assign(
            years_since_test=years_back[latest],
            new_to_subject=(np.isnan(earlier[:, in_subject]).all(axis=1) & (not is_course)).astype(float),
            one_class_share=one_class_shares(cohort.classes, Groups.of(last_classes[at]), has_last_year_alone),
        )
        fitted.append(_tables(len(fitted), rows, listed, fit_student_model(cohort), scales.loc[scale]))
    tables = [pd.concat(parts) for parts in zip(*fitted, strict=True)] or [pd.DataFrame()] * 4
    return Expected._make([*tables, outcomes.dropna(subset="reason")])


def _outcomes(spring: pd.DataFrame, histories: Histories, fewest: int) -> pd.DataFrame:
    """Spring scores, each with the grade whose model it joins, or with the reason why it joins none."""
    has_earlier = (histories.position[spring["student"]] >= 0).any(axis=1)
    usable = spring["chosen"] & spring["z"].notna() & has_earlier
    # In a course, the few students of an unusual grade join the grade with the most.
    in_grade = usable.groupby([spring["scale"], spring["grade"]]).transform("sum")
    largest = in_grade == in_grade.groupby(spring["scale"]).transform("max")
    usual_grade = spring["grade"].where(largest).groupby(spring["scale"]).transform("min")
    reason = pd.Series(index=spring.index, dtype="str").case_when(
        [
            (~spring["chosen"], OTHER_TEST),
            (spring["z"].isna(), NO_Z_SCORE),
            (~has_earlier, NO_EARLIER_SCORE),
            (usable.groupby(spring["scale"]).transform("sum") < fewest, TOO_FEW.format(fewest)),
        ]
    )
    return spring.assign(model_grade=spring["grade"].where(in_grade >= fewest, usual_grade).astype(int), reason=reason)


def _shares_of_classes_and_schools(outcomes: pd.DataFrame, shares: pd.DataFrame) -> list[sparse.csr_array]:
    memberships, sections = memberships_of(outcomes, shares)
    school = pd.factorize(sections["school_id"], use_na_sentinel=False)[0]
    return [
        share_matrix(
            memberships["row"].to_numpy(), group[memberships["section"]], memberships["share"].to_numpy(), len(outcomes)
        )
        for group in (sections["classroom"].to_numpy(), school)
    ]


def _slots_used(has: Array) -> Array:
    common = has.sum(axis=0) >= max(FEWEST_ON_A_SCALE, RARE_TEST * len(has))
    nothing_else = has[~has[:, common].any(axis=1)]
    return np.union1d(np.flatnonzero(common), np.argmax(nothing_else, axis=1))


def _repeats_an_earlier_test(z: pd.Series, earlier: Array) -> bool:
    for column in earlier.T:
        both = ~np.isnan(column)
        now, then = z.to_numpy()[both], column[both]
        if both.mean() > 0.5 and np.cov(now, then, ddof=0)[0, 1] > COPIED * now.std() * then.std() > 0:
            return True
    return False


def _error_variances(earlier: Array, sem: Array, settings: Settings) -> Array:
    """From `sem`, or from the assumed reliability where there is none. No score is more than all error."""
    stated = settings.calibrated.prior_reliability
    reliability = stated if stated < 1 else settings.growth.reliability
    variance = np.where(np.isnan(sem), 1 - reliability, np.minimum(sem**2, 1))
    return np.where(np.isnan(earlier), np.nan, variance)


def _slot_name(years_back: int, subject: str, test: str | float) -> str:
    when = {0: "this_fall", 1: "last_year"}.get(years_back, f"{years_back}_years_back")
    return f"{subject}_{when}" if pd.isna(test) else f"{subject}_({test})_{when}"


def _tables(
    number: int, rows: pd.DataFrame, slots: pd.DataFrame, model: StudentModel, scale: pd.Series
) -> tuple[pd.DataFrame, ...]:
    """One model's rows of student_growth, growth_models, forecast_weights and growth_coefficients."""
    students = pd.concat([rows.reset_index(drop=True), model.students], axis=1)
    students["actual_score"] = (scale["mean_score"] + scale["sd_score"] * students["z"]).round(8)
    students["expected_score"] = scale["mean_score"] + scale["sd_score"] * students["expected"]
    summary = students[["scale", "subject", "test"]][:1].assign(
        grade=students["model_grade"].iloc[0],
        n_students=len(students),
        mean_forecast=model.forecast.outcome_mean,
        r_squared=1 - students["residual"].var() / max(students["z"].var(), 1e-12),
        student_variance=model.student_variance,
        error_slope=model.error_slope,
    )
    pattern, slot = np.nonzero(model.forecast.has)
    weights = slots.iloc[slot].assign(
        pattern=pattern, coefficient=model.forecast.weights[pattern, slot], earlier_mean=model.forecast.means[slot]
    )
    return tuple(table.assign(model=number) for table in (students, summary, weights, model.coefficients))
