"""Checks on A1 to A5: from scores to students' residuals."""

import numpy as np
import pandas as pd

from checks.rules import TOLERANCE, Faults, Rules, counts_differ, differs
from valueadded.common.frames import split
from valueadded.settings import Settings
from valueadded.steps.step import ALL_SO_FAR
from valueadded.teacher.imputation import student_terms
from valueadded.teacher.samples import NO_PRIOR, NO_PRIOR_VARIATION
from valueadded.teacher.student_model import modelled_cells
from valueadded.teacher.tables import CELL

RULES = Rules()
YEARS_IN_GRADE_COUNTED = 4
LACKING_PRIOR = (NO_PRIOR, NO_PRIOR_VARIATION)


@RULES.error("z_scores")
def mean_0_and_sd_1(z_scores: pd.DataFrame) -> Faults:
    """Z-scores have mean 0 and standard deviation 1 in each subject and grade."""
    cells = z_scores.groupby(CELL)["z"].agg(["count", "mean", "std"]).reset_index()
    wrong = (cells["count"] > 0) & (differs(cells["mean"], 0) | differs(cells["std"], 1))
    return Faults(cells[wrong], "Z-scores are not standard")


@RULES.warning("score_distributions")
def scores_vary(score_distributions: pd.DataFrame) -> Faults:
    """Scores vary in each subject and grade."""
    return Faults(
        score_distributions[~(score_distributions["sd_score"] > 0)], "Scores do not vary, so these are skipped"
    )


@RULES.error("samples")
def every_student_is_accounted_for(
    spring_scores: pd.DataFrame, samples: pd.DataFrame, student_exclusions: pd.DataFrame
) -> Faults:
    """Students in = students in the sample + students excluded with a reason."""
    counts = (
        table.groupby(CELL).size() for table in (spring_scores, samples, student_exclusions.dropna(subset="reason"))
    )
    return Faults(counts_differ(CELL, *counts), "Students are unaccounted for")


@RULES.warning("samples", students=(-2, -1, 0))
def covariate_years_are_present(students: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """The students table has the years from which flags, absences and suspensions are taken."""
    needed = {year - 2, year - (settings.teacher.flags_year == "prior")}
    absent = sorted(needed - set(students["year"].unique()))
    problem = f"The students table has no rows for {' or '.join(map(str, absent))}, so those covariates are 0"
    return Faults(pd.DataFrame({"missing_year": absent}), problem)


def _share_above(link_summary: pd.DataFrame, assignment: str, limit: float) -> pd.DataFrame:
    return link_summary[(link_summary["assignment"] == assignment) & (link_summary["share"] > limit)]


@RULES.warning("link_summary")
def few_students_are_mobile(link_summary: pd.DataFrame, settings: Settings) -> Faults:
    """Few students changed school or teacher during the year."""
    limit = settings.checks.max_mobile_share
    return Faults(_share_above(link_summary, "mobile student", limit), f"More than {limit:.0%} of students are MOBILE")


@RULES.warning("link_summary")
def few_students_are_unknown(link_summary: pd.DataFrame, settings: Settings) -> Faults:
    """Few students lack a school, class or teacher."""
    limit = settings.checks.max_unknown_share
    return Faults(
        _share_above(link_summary, "unassigned teacher", limit), f"More than {limit:.0%} of students are UNKNOWN"
    )


@RULES.warning("imputations")
def few_scores_are_imputed(samples: pd.DataFrame, imputations: pd.DataFrame, settings: Settings) -> Faults:
    """Few students needed their other subject's score imputed."""
    limit = settings.checks.max_imputed_share
    share = (imputations.groupby(CELL).size() / samples.groupby(CELL).size()).rename("share").reset_index()
    return Faults(share[share["share"] > limit], f"More than {limit:.0%} of other-subject scores are imputed")


@RULES.error("student_residuals")
def normal_equations_hold(
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_residuals: pd.DataFrame,
    student_coefficients: pd.DataFrame,
) -> Faults:
    """Errors rebuilt from the published coefficients are uncorrelated with every term, and sum to 0 in every class."""
    coefficients, rows = split(student_coefficients, CELL), []
    for key, cell in modelled_cells(samples, imputations, student_residuals).items():
        terms = student_terms(cell)
        estimates = coefficients[key].set_index("term")["estimate"].fillna(0)
        residual = cell["z"].to_numpy() - cell["prior_class_effect"].to_numpy()
        for name, values in terms.items():
            residual -= estimates[name] * values
        residual -= residual.mean()
        current, prior = cell["current_class"].to_numpy(), cell["prior_class"].to_numpy()
        error = residual - (np.bincount(current, residual) / np.bincount(current))[current]
        gaps = [
            abs(residual - cell["residual"].to_numpy()).max(),
            abs(error - cell["error"].to_numpy()).max(),
            abs(np.bincount(prior, error) / np.bincount(prior)).max(),
            *(abs(values @ error) / len(cell) for values in terms.values()),
        ]
        rows.append((*key, np.max(gaps)))
    cells = pd.DataFrame(rows, columns=[*CELL, "largest_gap"])
    return Faults(cells[~(cells["largest_gap"] <= TOLERANCE)], "The student model is not a least-squares solution")


@RULES.warning("student_models")
def every_cell_is_fitted(
    link_summary: pd.DataFrame, student_exclusions: pd.DataFrame, student_models: pd.DataFrame
) -> Faults:
    """Each subject and grade that follows a tested one has enough students to fit."""
    due = pd.concat(
        [link_summary[CELL], student_exclusions.loc[student_exclusions["reason"].isin(LACKING_PRIOR), CELL]]
    )
    cells = due.drop_duplicates().merge(student_models, on=CELL, how="left")
    return Faults(cells.loc[cells["dof"].isna(), CELL], "Too few students to fit, so these are skipped")


@RULES.warning("student_models")
def classes_are_connected(student_models: pd.DataFrame) -> Faults:
    """Shared students join all of a model's classes into one group."""
    apart = student_models[student_models["connected_groups"] > 1]
    sizes = " to ".join(map(str, sorted({apart["connected_groups"].min(), apart["connected_groups"].max()})))
    problem = f"Classes fall into {sizes} groups with no student in common, so comparing groups rests on an assumption"
    return Faults(apart[[*CELL, "connected_groups", "largest_group_share"]], problem)


@RULES.warning("teacher_years", teaching_assignments=ALL_SO_FAR)
def rosters_go_back_far_enough(teaching_assignments: pd.DataFrame, year: int) -> Faults:
    """Rosters begin at least four years back, so that years in the subject and grade are counted in full."""
    first = teaching_assignments["year"].min()  # NaN, and so no fault, if nobody taught.
    rows = pd.DataFrame({"first_roster_year": [first] if first > year - YEARS_IN_GRADE_COUNTED else []})
    return Faults(
        rows,
        f"Rosters begin in {first}, so veterans count as newer to their subject and grade than they are",
    )
