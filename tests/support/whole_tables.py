"""Whole tables worked out a second way. A run checks only what must hold of them, and the tests do the rest."""

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from checks.recompute import PROGRAM_FAULT, agreement, compare, query
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.correlation import FLAT, MIN_PAIRS
from valueadded.core.frames import split
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, reads
from valueadded.methods.growth.memberships import MOST_OF_A_CLASS
from valueadded.methods.growth.similar import flag_shares
from valueadded.methods.growth.tables import QUARTERS
from valueadded.methods.growth.validity import MOSTLY_ALONE
from valueadded.methods.median_lines.scales import award_scale
from valueadded.methods.median_lines.tables import LINE
from valueadded.methods.nyc.descriptives import LEVELS, SHARES
from valueadded.methods.nyc.effects import WINDOWS
from valueadded.methods.nyc.regression import column_lengths, independent_terms, qr_r
from valueadded.methods.nyc.tables import (
    CELL,
    CELL_WINDOW,
    COVARIATES,
    EXPERIENCE_TERMS,
    STUDENT,
    TEACHER_TERMS,
    UNIT_WINDOW,
)
from valueadded.records.england.tables import memberships

CHECKS = Checks()


def _described(report_table: str, rows: str, statistics: dict[str, str]) -> str:
    """SQL for the mean, spread and count of some expressions in each subject and grade."""
    figures = ", ".join(
        f"{{'statistic': '{name}', 'value': favg(({sql})::DOUBLE), 'sd': stddev(({sql})::DOUBLE), 'n': count({sql})}}"
        for name, sql in statistics.items()
    )
    return f"""
        SELECT subject, grade, '{report_table}' AS report_table, unnest([{figures}], recursive := true)
        FROM {rows} GROUP BY subject, grade"""


@CHECKS.error(
    "descriptive_statistics",
    spring_scores=reads([*STUDENT, "scale_score", "level"]),
    samples=reads([*STUDENT, "prior", "other", *COVARIATES]),
)
def descriptions_match_the_data_in_full(
    descriptive_statistics: pd.DataFrame,
    spring_scores: pd.DataFrame,
    z_scores: pd.DataFrame,
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    teacher_effects: pd.DataFrame,
) -> CheckOutcome:
    """Each count, share, mean and spread is the one that a query finds from the students' and teachers' own rows."""
    levels = {"score": "scale_score", "z": "z"}
    for level in LEVELS:
        levels[f"level_{level}_share"] = f"level = {level}"
        levels[f"level_{level}_score"] = f"if(level = {level}, scale_score, NULL)"
        levels[f"level_{level}_z"] = f"if(level = {level}, z, NULL)"
    powers = {
        f"{name}{suffix}": " * ".join([name] * power)
        for name in ("prior", "other")
        for power, suffix in enumerate(("", "_sq", "_cu"), 1)
    }
    bases = {
        "district_years_6_to_10": "1 - " + " - ".join(term for term in TEACHER_TERMS if "district_years" in term),
        "grade_years_1": "1 - " + " - ".join(term for term in TEACHER_TERMS if "grade_years" in term),
    }
    tables = [
        "SELECT subject, grade, '3.1', 'n_tested', count(*), NULL, count(*) FROM z_scores GROUP BY subject, grade",
        _described("3.3.1", "completed", powers | {"other_imputed": "imputed"}),
        _described("3.3.1", "tested SEMI JOIN samples USING (subject, grade)", {"prior_missing": "NOT in_sample"}),
        _described("3.3.2.2", "samples", {name: name for name in COVARIATES}),
        _described("3.3.4", 'teacher_effects WHERE "window" = 1', {name: name for name in TEACHER_TERMS} | bases),
    ]
    expected = query(
        f"""
        WITH tested AS (
            SELECT subject, grade, scale_score, level, z, prior IS NOT NULL AS in_sample
            FROM z_scores JOIN spring_scores USING (subject, grade, student_id)
            LEFT JOIN samples USING (subject, grade, student_id)
        ), completed AS (
            SELECT subject, grade, prior, coalesce(samples.other, imputations.other) AS other,
                imputations.other IS NOT NULL AS imputed
            FROM samples LEFT JOIN imputations USING (subject, grade, student_id)
        )
        FROM ({" UNION ALL ".join([_described("3.2.2", "tested", levels), *tables])}) WHERE n > 0""",
        spring_scores=spring_scores,
        z_scores=z_scores,
        samples=samples,
        imputations=imputations,
        teacher_effects=teacher_effects,
    )
    expected["sd"] = expected["sd"].mask(expected["statistic"].isin(SHARES))
    key = [*CELL, "report_table", "statistic"]
    return agreement(compare("descriptive_statistics", descriptive_statistics, expected, key, tolerance=1e-6))


@CHECKS.error("teacher_predictions")
def weighted_normal_equations_hold_in_full(
    teacher_effects: pd.DataFrame,
    teacher_predictions: pd.DataFrame,
    teacher_coefficients: pd.DataFrame,
    teacher_models: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """Coefficients and predictions are those that solve the weighted normal equations, by NumPy's pseudo-inverse."""
    by_cell = split(teacher_effects.assign(constant=1.0), CELL_WINDOW)
    predictions = [teacher_predictions[[*UNIT_WINDOW, "prediction", "experience_effect"]][:0]]
    coefficients = [teacher_coefficients[[*CELL_WINDOW, "term", "estimate", "se"]][:0]]
    models = [teacher_models[[*CELL_WINDOW, "n_teachers", "dof"]][:0]]
    for (window, *cell), units in by_cell.items():
        deciding = units if window in WINDOWS else by_cell.get((1, *cell))
        if deciding is None:
            continue
        terms = pd.Index(TEACHER_TERMS if len(deciding) >= settings.teacher.min_teachers_full_model else ["constant"])
        weighted = units[[*terms, "raw_effect"]].div(np.sqrt(units["noise_variance"]), axis=0)
        design = weighted[terms].to_numpy()
        kept = terms[independent_terms(qr_r(design), column_lengths(design))]
        inverse = pd.DataFrame(np.linalg.pinv(weighted[kept], rcond=1e-15), kept)
        estimate, dof = inverse @ weighted["raw_effect"], len(units) - len(kept)
        variance = ((weighted["raw_effect"] - weighted[kept] @ estimate) ** 2).sum() / dof
        parts = units[kept] * estimate
        experience = parts.filter(EXPERIENCE_TERMS).sum(axis=1)
        predictions.append(units[UNIT_WINDOW].assign(prediction=parts.sum(axis=1), experience_effect=experience))
        if window in WINDOWS:
            key = units[CELL_WINDOW].iloc[0]
            found = pd.DataFrame({"estimate": estimate, "se": np.sqrt(variance * (inverse**2).sum(axis=1))})
            coefficients.append(found.reindex(terms).reset_index(names="term").assign(**key))
            models.append(pd.DataFrame([{**key, "n_teachers": len(units), "dof": dof}]))
    # linearmodels inverts X'X, which costs digits where terms are nearly alike.
    return agreement(
        compare("teacher_predictions", teacher_predictions, pd.concat(predictions), UNIT_WINDOW, 1e-6),
        compare("teacher_coefficients", teacher_coefficients, pd.concat(coefficients), [*CELL_WINDOW, "term"], 1e-5),
        compare("teacher_models", teacher_models, pd.concat(models), CELL_WINDOW),
    )


@CHECKS.error("growth_validity", teacher_growth=WITH_LAST_YEAR)
def evidence_can_be_worked_out_again_in_full(
    growth_validity: pd.DataFrame, teacher_growth: pd.DataFrame, year: int
) -> CheckOutcome:
    """Each statistic is the same when it is worked out with pandas' and SciPy's own functions."""
    rows = growth_validity.dropna(subset="value")
    again = []
    for row in rows.itertuples():
        of = teacher_growth[teacher_growth["subject"] == row.subject].set_index("teacher_id")
        now, one_year, last = (
            of[(of["year"] == when) & (of["window"] == window)]
            for when, window in ((year, row.window), (year, 1), (year - 1, row.window))
        )
        again.append(_statistic(row.statistic, now, one_year, last))
    wrong = rows[abs(rows["value"] - np.array(again, dtype=float)).fillna(1) > 1e-6]
    return CheckOutcome(
        wrong, f"Some validity statistics cannot be reproduced. {PROGRAM_FAULT}", {"statistics": len(rows)}
    )


def _statistic(name: str, now: pd.DataFrame, one_year: pd.DataFrame, last: pd.DataFrame) -> float:
    match name:
        case "year_to_year_correlation":
            return float(now["value_added"].corr(last["value_added"]))
        case "forecast_slope":
            alone = one_year[one_year["n_effective"].round(9) >= MOSTLY_ALONE * one_year["n_students"]]
            forecast, outcome = last["value_added"].align(alone["raw_growth"], join="inner")
            return float(np.polyfit(forecast, outcome, deg=1)[0])
        case "correlation_with_expected":
            return float(now["value_added"].corr(now["mean_expected"]))
        case "sd_of_estimates":
            return float(np.std(now["value_added"], ddof=1))
    return float(np.mean(now["significant" if name == "share_significant" else "borrowed"]))


@CHECKS.error("teacher_validity", teacher_value_added=WITH_LAST_YEAR, teacher_calibrated=WITH_LAST_YEAR)
def validity_can_be_worked_out_again_in_full(
    teacher_validity: pd.DataFrame,
    category_transitions: pd.DataFrame,
    teacher_value_added: pd.DataFrame,
    teacher_calibrated: pd.DataFrame,
    year: int,
) -> CheckOutcome:
    """Shares, spreads, year-to-year correlations and counts of moves are the same by pandas' own statistics."""
    wrong = []
    for estimator, results in {"published": teacher_value_added, "calibrated": teacher_calibrated}.items():
        now, last = (results[results["year"] == when] for when in (year, year - 1))
        pairs = now[now["window"] == 1].merge(last, on=UNIT_WINDOW, suffixes=("", "_last"))
        again = {
            "share_significant": now.groupby(CELL_WINDOW)["significant"].mean(),
            "sd_of_estimates": now.groupby(CELL_WINDOW)["value_added"].std(),
            "year_to_year_correlation": pairs.groupby(CELL_WINDOW)["value_added"].corr(pairs["value_added_last"]),
        }
        own = teacher_validity[teacher_validity["estimator"] == estimator].dropna(subset="value")
        for statistic, values in again.items():
            if len(rows := own[own["statistic"] == statistic]):
                wrong.append(rows[differs(rows["value"], values.reindex(pd.MultiIndex.from_frame(rows[CELL_WINDOW])))])
        moves = category_transitions[category_transitions["estimator"] == estimator]
        if moves["n_teachers"].sum() != len(pairs.dropna(subset=["category", "category_last"])):
            wrong.append(pd.DataFrame({"estimator": [estimator]}))
    problem = f"Some validity statistics cannot be reproduced. {PROGRAM_FAULT}"
    return CheckOutcome(pd.concat([teacher_validity[:0], *wrong]), problem, {"statistics": len(teacher_validity)})


def _correlation(x: str, y: str) -> str:
    varies = " AND ".join(f"max({name}) - min({name}) >= {FLAT}" for name in (x, y))
    return f"if(count(*) >= {MIN_PAIRS} AND {varies}, corr({x}, {y}), NULL)"


@CHECKS.error(
    "school_validity",
    school_value_added=WITH_LAST_YEAR,
    pupil_value_added=reads("measure school_type output_score median"),
)
def evidence_matches_the_scores_in_full(
    school_validity: pd.DataFrame,
    school_value_added: pd.DataFrame,
    pupil_value_added: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """The correlations and shares that describe the scores are those that a query finds."""
    rates = [points / volume for scale in award_scale("capped", settings).values() for volume, points in scale.values()]
    expected = query(
        f"""
        WITH now AS (FROM schools WHERE year = $year), pairs AS (
            SELECT measure, school_type, now.value_added, last.value_added AS earlier
            FROM now JOIN (FROM schools WHERE year < $year) AS last USING (measure, school_type, school_id)
        ), ceilings AS (
            SELECT measure, school_type, greatest(max(output_score), if(measure LIKE 'ks_', $best, NULL)) AS ceiling
            FROM pupils GROUP BY measure, school_type
        ), found AS (
            SELECT measure, school_type, 'correlation_with_intake' AS statistic,
                {_correlation("value_added", "mean_input")} AS value, count(*) AS n FROM now GROUP BY 1, 2
            UNION ALL SELECT measure, school_type, 'year_to_year_correlation',
                {_correlation("value_added", "earlier")}, count(*) FROM pairs GROUP BY 1, 2
            UNION ALL SELECT measure, school_type, 'share_significant', avg(significant::INT), count(significant)
                FROM now GROUP BY 1, 2
            UNION ALL SELECT measure, school_type, 'share_at_ceiling', avg((median >= ceiling)::INT), count(*)
                FROM pupils JOIN ceilings USING (measure, school_type) GROUP BY 1, 2
        )
        FROM found WHERE n > 0""",
        {"year": year, "best": settings.school.volume_cap * max(rates)},
        schools=school_value_added.dropna(subset="score"),
        pupils=pupil_value_added,
    )
    found = school_validity[(school_validity["n"] > 0) | school_validity["value"].notna()]
    # A correlation of scores that barely differ loses digits.
    return agreement(compare("school_validity", found, expected, [*LINE, "statistic"], tolerance=1e-6))


@CHECKS.error("ks4_subjects")
def subjects_add_up_their_awards_in_full(
    ks4_subjects: pd.DataFrame, award_slots: pd.DataFrame, ks4_results: pd.DataFrame
) -> CheckOutcome:
    """Each subject's points are those of its awards."""
    awards = award_slots[award_slots["pupil"] >= 0].join(ks4_results["subject"].astype("str"), on="award")
    expected = awards.groupby("subject")["points"].sum().to_frame("total_points")
    return agreement(compare("ks4_subjects", ks4_subjects.groupby("subject")[["total_points"]].sum(), expected))


@CHECKS.error("group_progress8")
def groups_shares_are_their_pupils_in_full(
    group_progress8: pd.DataFrame, pupil_progress8: pd.DataFrame, school_groups: pd.DataFrame
) -> CheckOutcome:
    """A group's shares in English and maths are over all of its pupils."""
    expected = query(
        """
        SELECT group_id, if(count(*) > 5, 100 * avg((english_maths >= 4)::INT), NULL) AS english_maths_4,
            if(count(*) > 5, 100 * avg((english_maths >= 5)::INT), NULL) AS english_maths_5
        FROM pupils JOIN members USING (school_id) GROUP BY group_id""",
        pupils=pupil_progress8,
        members=memberships(school_groups, pupil_progress8["school_id"]),
    )
    if expected.empty:
        return CheckOutcome(group_progress8, PROGRAM_FAULT)
    rounding = dict.fromkeys(("english_maths_4", "english_maths_5"), 0.05)
    return agreement(compare("group_progress8", group_progress8, expected, ["group_id"], rounding=rounding))


@CHECKS.error("subject_progress")
def mean_grades_are_their_entries_in_full(
    subject_progress: pd.DataFrame, award_slots: pd.DataFrame, ks4_results: pd.DataFrame, pupil_progress8: pd.DataFrame
) -> CheckOutcome:
    """Each school's mean grade in a GCSE is that of its entries."""
    if subject_progress.empty:
        return CheckOutcome(subject_progress, PROGRAM_FAULT)
    expected = query(
        """
        SELECT school_id, gcse::TEXT AS subject, if(count(*) > 5, avg(points), NULL) AS mean_grade
        FROM awards JOIN pupils USING (pupil_id) WHERE gcse IS NOT NULL AND part = 1 GROUP BY ALL""",
        awards=award_slots.join(ks4_results["pupil_id"], on="award"),
        pupils=pupil_progress8,
    )
    key = ["school_id", "subject"]
    return agreement(compare("subject_progress", subject_progress, expected, key, rounding={"mean_grade": 0.005}))


@CHECKS.error("chance_outcomes", level_chances=reads("subject student_id next_grade level chance", (-1,)))
def chances_are_compared_in_full(
    chance_outcomes: pd.DataFrame, level_chances: pd.DataFrame, percentile_priors: pd.DataFrame
) -> CheckOutcome:
    """Each fifth of last year's chances has the count, the mean and the outcome that a query finds."""
    expected = query(
        """
        SELECT least(round(100 * chance)::INT // 20, 4) / 5 AS chances_from, count(*) AS n_chances,
            avg(chance) AS mean_chance, avg((now.level >= given.level)::INT) AS share_reached
        FROM given JOIN now USING (subject, student_id)
        WHERE grade = next_grade AND now.level IS NOT NULL GROUP BY 1""",
        given=level_chances,
        now=percentile_priors,
    )
    return agreement(compare("chance_outcomes", chance_outcomes, expected, ["chances_from"]))


@CHECKS.error("growth_of_groups")
def groups_grew_as_their_students_did_in_full(
    growth_of_groups: pd.DataFrame, student_growth: pd.DataFrame, students: pd.DataFrame
) -> CheckOutcome:
    """Those on free lunch have the count, the growth and the error that a query finds."""
    found = growth_of_groups.query("dimension == 'free_lunch' and group == 'yes'")
    expected = query(
        """
        WITH gains AS (SELECT student_id, z - expected + for_record AS gain FROM growth)
        SELECT 'yes' AS "group", count(*) AS n_students, avg(gain) - (SELECT avg(gain) FROM gains) AS growth,
            stddev(gain) / sqrt(count(*)) AS se
        FROM gains JOIN students USING (student_id) WHERE free_lunch HAVING count(*) > 1""",
        growth=student_growth,
        students=students[["student_id", "free_lunch"]],
    )
    return agreement(compare("growth_of_groups", found, expected, ["group"]))


@CHECKS.error("growth_fairness")
def fairness_errors_are_those_of_the_schools_in_full(
    growth_fairness: pd.DataFrame, school_growth: pd.DataFrame
) -> CheckOutcome:
    """Each school is its own cluster, so a quarter of the schools has the plain standard error of a mean."""
    schools = school_growth.query("window == 3 and subject.isna() and grade.isna()")
    quarter = np.ceil(4 * schools["mean_expected"].rank(pct=True)).map(dict(enumerate(QUARTERS, start=1)))
    expected = schools.groupby(quarter.rename("group"))["value_added"].sem().reset_index(name="se")
    found = growth_fairness.query("level == 'school' and subject.isna() and dimension == 'intake'")
    return agreement(compare("growth_fairness", found, expected, ["group"]))


@CHECKS.error("school_growth", growth_subgroup_years=THREE_YEARS)
def similar_schools_are_those_of_statsmodels_in_full(
    school_growth: pd.DataFrame, growth_estimates: pd.DataFrame, growth_subgroup_years: pd.DataFrame
) -> CheckOutcome:
    """Over all subjects, a school's error among similar ones is its own, less the intake's, and the line's."""
    key = ["window", "school_id", "subject", "grade"]
    schools = school_growth.query("window == 3 and subject.isna() and grade.isna()").dropna(subset="among_similar")
    if schools.empty:
        return CheckOutcome(schools, PROGRAM_FAULT)
    schools = schools.merge(growth_estimates[[*key, "intake_se"]])
    poverty = schools["school_id"].map(flag_shares(growth_subgroup_years, "free_lunch", ["school_id"])).astype(float)
    line = OLS(
        schools["value_added"], np.column_stack([np.ones(len(schools)), schools["mean_expected"], poverty])
    ).fit()
    variance = schools["se"] ** 2 - schools["intake_se"] ** 2 + line.get_prediction().se_mean ** 2
    return CheckOutcome(schools[differs(schools["among_similar_se"] ** 2, variance)], PROGRAM_FAULT)


@CHECKS.error("growth_subgroups")
def subgroups_own_errors_in_full(growth_subgroups: pd.DataFrame, growth_subgroup_years: pd.DataFrame) -> CheckOutcome:
    """In one year, a group's own error is the root of its noise. Two groups differ if they are 3 errors apart."""
    owner = ["subject", "teacher_id", "school_id", "dimension"]
    years = growth_subgroup_years.astype(dict.fromkeys([*owner, "group"], "str"))[[*owner, "group", "noise_variance"]]
    rows = growth_subgroups.query("window == 1").merge(years)
    pairs = rows.query("group == 'yes'").merge(rows.query("group == 'no'"), on=owner, suffixes=("", "_no"))
    apart = abs(pairs["raw_growth"] - pairs["raw_growth_no"]) > 3 * np.hypot(pairs["raw_se"], pairs["raw_se_no"])
    wrong = [rows[differs(rows["raw_se"] ** 2, rows["noise_variance"])], pairs[pairs["differs"] != apart]]
    return CheckOutcome(pd.concat(wrong), PROGRAM_FAULT)


@CHECKS.error("class_subjects")
def subjects_have_their_rosters_in_full(class_subjects: pd.DataFrame, rosters: pd.DataFrame) -> CheckOutcome:
    """Where the rosters give the subject, its classes and students are those that a query counts."""
    expected = query(
        """
        SELECT subject AS title, count(DISTINCT (school_id, class_id)) AS n_classes,
            count(DISTINCT student_id) AS n_students
        FROM rosters GROUP BY 1""",
        rosters=rosters[["subject", "school_id", "class_id", "student_id"]],
    )
    found = class_subjects[class_subjects["decided_by"] == "rosters"]
    return agreement(compare("class_subjects", found, expected[expected["title"].isin(found["title"])], ["title"]))


@CHECKS.error("student_growth")
def one_class_is_most_of_a_class_in_full(student_growth: pd.DataFrame, shares: pd.DataFrame) -> CheckOutcome:
    """A class's share is 0 unless it is most of the class. A student has that, times their part in the class."""
    own = shares.groupby(["subject", "student_id"], as_index=False)["share"].agg(["min", "sum"])
    rows = student_growth.merge(own, how="left").fillna({"min": 1.0, "sum": 0.0})
    unclaimed = (1 - rows["sum"]).where(rows["sum"] < 0.995, 1.0)
    least = MOST_OF_A_CLASS * np.minimum(rows["min"], unclaimed) / rows["sum"].clip(lower=1)
    return CheckOutcome(
        rows[(rows["one_class_share"] > 1e-9) & (rows["one_class_share"] < least - 1e-9)], PROGRAM_FAULT
    )
