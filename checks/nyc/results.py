"""Checks on teachers' published results, their subgroups and the schools' totals."""

import numpy as np
import pandas as pd
from scipy.special import erf

from checks.nyc.words import cells
from checks.recompute import PROGRAM_FAULT, agreement, compare, query, sampled
from checks.registry import TOLERANCE, CheckOutcome, Checks
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads
from valueadded.core.text import counted
from valueadded.methods.nyc.percentiles import PERCENTILES
from valueadded.methods.nyc.tables import CATEGORIES, CELL, CELL_WINDOW, DIMENSIONS, RATED, REPORTED, UNIT, UNIT_WINDOW

CHECKS = Checks()
SUBGROUP = [*UNIT_WINDOW, "dimension", "group"]
SAMPLED_TEACHERS = 1000


def _below(point: pd.Series, mean: pd.Series | float, sd: pd.Series) -> pd.Series:
    """The chance that a normal variable lies below a point."""
    return (1 + erf((point - mean) / (sd * np.sqrt(2)))) / 2


def _as_shown(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """What follows from a result's own value and standard error: its bounds, standing and ratings.

    Where a result lies on the edge between two verdicts, either is right, so the published one stands.
    """
    rules, se = settings.teacher, rows["se"].where(rows["se"] > 0)
    shown = pd.DataFrame(index=rows.index)
    for among, spread in (("", rows["sigma"]), ("peer_", np.sqrt(rows["signal"]))):
        above = rows[f"{among}value_added"] - rows[f"{among}mu"]
        for name, bound, side in (("value_added", "", 0), ("lower", "_lower", -1), ("upper", "_upper", 1)):
            shown[f"{among}{name}_centred"] = point = above + side * rules.interval_z * rows["se"]
            shown[f"{among}percentile{bound}"] = 100 * _below(point, 0.0, spread.where(se.notna()))
        low, not_high = (_below(side * rules.category_z * spread, above, se) for side in (-1, 1))
        chances = pd.DataFrame(dict(zip(CATEGORIES, (low, not_high - low, 1 - not_high), strict=True))).fillna(0)
        tied = (chances.ge(chances.max(axis=1) - TOLERANCE, axis=0)).sum(axis=1) > 1
        shown[f"{among}category"] = chances.idxmax(axis=1).mask(tied, rows[f"{among}category"]).where(se.notna())
        clear_by = abs(above) - rules.interval_z * se
        shown[f"{among}significant"] = (clear_by > 0).mask(abs(clear_by) < TOLERANCE, rows[f"{among}significant"])
    shown["expected_gain"] = rows["actual_gain"] - rows["value_added"] + rows["mu"]
    rated = shown[list(REPORTED)].assign(actual_gain=rows["actual_gain"], prior=rows["prior"])
    rated = rated.mul(rows["sd_rating"], axis=0).add_suffix("_rating")
    return shown.join(rated.assign(prior_rating=rated["prior_rating"] + rows["mean_rating"]))


def _in_context(rows: pd.DataFrame, components: pd.DataFrame, ratings: pd.DataFrame) -> pd.DataFrame:
    rows = rows.merge(components[[*CELL_WINDOW, "signal", "mu", "sigma"]], on=CELL_WINDOW, how="left")
    return rows.merge(ratings[[*CELL, "mean_rating", "sd_rating"]], on=CELL, how="left")


@CHECKS.error("teacher_value_added")
def results_add_up(
    teacher_value_added: pd.DataFrame,
    teacher_effects: pd.DataFrame,
    teacher_predictions: pd.DataFrame,
    variance_components: pd.DataFrame,
    proficiency_ratings: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """Each result is the mean and spread that Bayes' rule gives, and its bounds, standing and ratings follow."""
    posterior = query(
        """
        WITH units AS (
            SELECT *, adjustment + noise_variance AS error_variance, actual_gain - raw_effect AS predicted_gain,
                if(signal > 0, 1 / (1 / signal + 1 / error_variance), 0) AS variance,
                variance * (raw_effect - prediction) / error_variance AS peer_value_added,
                predicted_gain + prediction - experience_effect AS expected
            FROM teacher_effects JOIN teacher_predictions USING ("window", subject, grade, school_id, teacher_id)
            JOIN (SELECT "window", subject, grade, signal, adjustment FROM components) USING ("window", subject, grade)
        ), placed AS (
            -- A quintile counts the teachers below. Those within rounding of a teacher may count or not.
            SELECT *, least(5, greatest(
                1 + 5 * count(*) OVER (cell ORDER BY expected RANGE BETWEEN UNBOUNDED PRECEDING AND 1e-12 PRECEDING)
                    // count(*) OVER cell,
                least(published, 1 + 5 * (count(*) OVER (cell ORDER BY expected
                    RANGE BETWEEN UNBOUNDED PRECEDING AND 1e-12 FOLLOWING) - 1) // count(*) OVER cell)
            )) AS peer_quintile
            FROM units LEFT JOIN quintiles USING ("window", subject, grade, school_id, teacher_id)
            WINDOW cell AS (PARTITION BY "window", subject, grade)
        )
        SELECT "window", subject, grade, school_id, teacher_id, n_students, prior, raw_effect, actual_gain,
            years_in_window, years_taught, n_distinct_students, outside_main_group, alone_in_group,
            predicted_gain, noise_variance, prediction, experience_effect, variance / error_variance AS reliability,
            peer_value_added, peer_value_added + experience_effect AS value_added, sqrt(variance) AS se,
            value_added - $z * se AS lower, value_added + $z * se AS upper, peer_quintile,
            sum(peer_value_added * n_students) OVER peers / sum(n_students) OVER peers AS peer_mu
        FROM placed WINDOW peers AS (PARTITION BY "window", subject, grade, peer_quintile)""",
        {"z": settings.teacher.interval_z},
        teacher_effects=teacher_effects,
        teacher_predictions=teacher_predictions,
        components=variance_components,
        quintiles=teacher_value_added[UNIT_WINDOW].assign(published=teacher_value_added["peer_quintile"]),
    )
    rows = _in_context(teacher_value_added, variance_components, proficiency_ratings)
    uncentred = rows[list(RATED)].mul(rows["sd_rating"], axis=0).add_suffix("_rating")
    shown = rows[UNIT_WINDOW].assign(**_as_shown(rows, settings)).assign(**uncentred)
    return agreement(
        compare("teacher_value_added", teacher_value_added, posterior, UNIT_WINDOW),
        compare("teacher_value_added", teacher_value_added, shown, UNIT_WINDOW),
    )


def _falling(rows: pd.DataFrame, by: list[str], value: str, percentile: str) -> pd.DataFrame:
    ranked = rows.sort_values([*by, value])
    return ranked[ranked.groupby(by)[percentile].diff() < -TOLERANCE]


@CHECKS.error("teacher_value_added")
def percentiles_rise_with_value_added(teacher_value_added: pd.DataFrame) -> CheckOutcome:
    """Higher value-added never has a lower percentile, citywide or among peers."""
    rows = teacher_value_added[
        [*UNIT_WINDOW, "value_added", "percentile", "peer_quintile", "peer_value_added", "peer_percentile"]
    ]
    citywide = _falling(rows, CELL_WINDOW, "value_added", "percentile")
    wrong = pd.concat(
        [citywide, _falling(rows, [*CELL_WINDOW, "peer_quintile"], "peer_value_added", "peer_percentile")]
    )
    problem = f"In {cells(wrong)}, a higher value-added has a lower percentile in {counted(len(wrong), 'place')}."
    return CheckOutcome(wrong, f"{problem} {PROGRAM_FAULT}", {"rows_compared": len(rows)})


@CHECKS.note("teacher_value_added", teacher_value_added=reads([*UNIT_WINDOW, "outside_main_group", "alone_in_group"]))
def teachers_are_identified(teacher_value_added: pd.DataFrame) -> CheckOutcome:
    """Every teacher's students link them to the main body of classes."""
    rows = teacher_value_added
    flagged = rows[rows["outside_main_group"] | rows["alone_in_group"]]
    problem = (
        f"In New York's model, {len(flagged):,} of {counted(len(rows), 'result')} cannot be fully separated from the "
        "teaching that the students had last year, because their classes share few or no students with the rest. Their "
        "reports carry a caution, and the columns outside_main_group and alone_in_group mark them."
    )
    return CheckOutcome(flagged, problem, {name: rows[name].sum() for name in ("outside_main_group", "alone_in_group")})


@CHECKS.error("teacher_subgroups", subgroup_years=THREE_YEARS)
def subgroups_average_to_the_whole(
    teacher_subgroups: pd.DataFrame,
    teacher_value_added: pd.DataFrame,
    subgroup_years: pd.DataFrame,
    variance_components: pd.DataFrame,
    proficiency_ratings: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """For a sample of teachers, each group differs from the whole by the shrunken gap between their mean residuals."""
    chosen = sampled(
        pd.concat([teacher_value_added[UNIT], teacher_subgroups[UNIT]]), "teacher_id", SAMPLED_TEACHERS, in_each=CELL
    )
    groups, units, years = (
        rows[rows["teacher_id"].isin(chosen)] for rows in (teacher_subgroups, teacher_value_added, subgroup_years)
    )
    expected = query(
        """
        WITH pooled AS (
            SELECT "window", subject, grade, school_id, teacher_id, dimension, "group",
                sum(years.n_students)::BIGINT AS students, weighted_avg(years.raw_effect, years.n_students) AS residual,
                weighted_avg(years.actual_gain, years.n_students) AS gain,
                weighted_avg(years.prior, years.n_students) AS before
            FROM years JOIN units USING (subject, grade, school_id, teacher_id)
            WHERE years.year > $year - "window" GROUP BY ALL
        )
        SELECT "window", subject, grade, school_id, teacher_id, dimension, "group", students AS n_students,
            before AS prior, gain AS actual_gain, gain - residual AS predicted_gain,
            units.value_added + reliability * (residual - raw_effect) AS value_added,
            units.peer_value_added + reliability * (residual - raw_effect) AS peer_value_added,
            sqrt(units.se ** 2 * units.n_students / students) AS se
        FROM pooled JOIN units USING ("window", subject, grade, school_id, teacher_id)""",
        {"year": year},
        years=years,
        units=units,
    )
    averages = query(
        """
        SELECT "window", subject, grade, school_id, teacher_id, dimension, sum(n_students)::BIGINT AS n_students,
            weighted_avg(value_added, n_students) AS value_added
        FROM groups GROUP BY "window", subject, grade, school_id, teacher_id, dimension""",
        groups=groups,
    )
    wholes = units[[*UNIT_WINDOW, "n_students", "value_added"]].merge(
        pd.Series(list(DIMENSIONS), name="dimension"), how="cross"
    )
    rows = groups.merge(units[[*UNIT_WINDOW, "peer_mu"]], on=UNIT_WINDOW, how="left")
    rows = _in_context(rows, variance_components, proficiency_ratings)
    return agreement(
        compare("teacher_subgroups", groups, expected, SUBGROUP),
        compare("teacher_subgroups", groups, rows[SUBGROUP].join(_as_shown(rows, settings)), SUBGROUP),
        compare("the averages of teacher_subgroups", averages, wholes, [*UNIT_WINDOW, "dimension"]),
    )


@CHECKS.error("grade_totals", teacher_value_added=reads([*UNIT_WINDOW, "n_students", *PERCENTILES]))
def totals_hold_every_student(grade_totals: pd.DataFrame, teacher_value_added: pd.DataFrame) -> CheckOutcome:
    """Each grade total holds its teachers' students, and has the plain mean of their percentiles."""
    expected = query(
        """
        SELECT "window", subject, grade, school_id, count(*) AS n_teachers, sum(n_students)::BIGINT AS n_students,
            avg(COLUMNS('.*percentile.*'))
        FROM results GROUP BY "window", subject, grade, school_id""",
        results=teacher_value_added,
    )
    return agreement(compare("grade_totals", grade_totals, expected, [*CELL_WINDOW, "school_id"]))
