"""Checks on the student model."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from checks.nyc.words import cells, span
from checks.recompute import PROGRAM_FAULT, agreement, compare, recorded
from checks.registry import TOLERANCE, CheckOutcome, Checks
from valueadded.core.frames import Array, split
from valueadded.core.step import reads
from valueadded.core.text import counted
from valueadded.methods.nyc.imputation import completed_cells, student_terms
from valueadded.methods.nyc.samples import NO_PRIOR, NO_PRIOR_VARIATION
from valueadded.methods.nyc.student_model import COPIED, EXACTLY_PREDICTED, TOO_FEW, design_matrix, modelled_cells
from valueadded.methods.nyc.tables import CELL, COVARIATES, STUDENT
from valueadded.methods.nyc.two_way import absorbing_least_squares, fit_two_way

CHECKS = Checks()
SAMPLES = reads([*STUDENT, "z", "prior", "other", *COVARIATES, "current_class", "prior_class"])
# AbsorbingLS takes about 20 seconds for a city's cell, and a fraction of one for this many students.
REFITTED_STUDENTS = 1000
SOLVERS_AGREE = 1e-6
WELL_DETERMINED = 1e-3  # A term with less of its length than this left by the others is too slow to iterate on.
NO_EARLIER_SCORE = "no student has a usable score in the subject last year"
REMEDIES = {
    TOO_FEW: "A model needs more students than it has classes and terms.",
    COPIED: "Check that last year's scores have not been exported again as this year's.",
    EXACTLY_PREDICTED: "Check that the right column is read as scale_score.",
    NO_EARLIER_SCORE: "Check that students' ids are written the same way in both years.",
}


def _connected_groups(current: Array, prior: Array) -> Array:
    """Each student's group, in a graph with a node for each class of either year and an edge for each student."""
    first_prior = current.max() + 1
    nodes = first_prior + prior.max() + 1
    graph = sparse.coo_array((np.ones(len(current)), (current, first_prior + prior)), shape=(nodes, nodes))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][current])


@CHECKS.error("student_residuals", samples=SAMPLES)
def normal_equations_hold(
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_residuals: pd.DataFrame,
    student_coefficients: pd.DataFrame,
    student_models: pd.DataFrame,
) -> CheckOutcome:
    """Errors rebuilt from the published coefficients are uncorrelated with every term, and sum to 0 in every class."""
    coefficients, rows, size = split(student_coefficients, CELL), [], 1.0
    for key, cell in modelled_cells(samples, imputations, student_residuals).items():
        terms = pd.DataFrame(student_terms(cell))
        estimates = coefficients[key].set_index("term")["estimate"].dropna()
        residual = cell["z"] - terms[estimates.index] @ estimates - cell["prior_class_effect"]
        residual -= residual.mean()
        error = residual - residual.groupby(cell["current_class"]).transform("mean")
        group = _connected_groups(cell["current_class"].to_numpy(), cell["prior_class"].to_numpy())
        effects, classes = cell["prior_class_effect"], cell[["current_class", "prior_class"]].nunique()
        dof = len(cell) - len(estimates) - classes.sum() + len(np.unique(group))
        size = max(size, (abs(terms[estimates.index]).max() * abs(estimates)).sum())
        gaps = {
            "residuals": residual - cell["residual"],
            "errors": error - cell["error"],
            "errors_in_last_years_classes": error.groupby(cell["prior_class"]).mean(),
            "errors_against_terms": error @ terms / len(cell) / abs(terms).max().clip(lower=1),
            "effects_within_a_class": effects - effects.groupby(cell["prior_class"]).transform("first"),
            "effects_in_each_group": effects.groupby(group).mean(),
        }
        rows.append(
            dict(zip(CELL, key, strict=True))
            | {name: np.max(abs(gap.to_numpy())) for name, gap in gaps.items()}
            | {
                "n_students": len(cell),
                "n_imputed": cell["imputed"].sum(),
                "connected_groups": len(np.unique(group)),
                "dof": dof,
                "error_sum_squares": error @ error,
                "residual_sum_squares": residual @ residual,
                "rmse": np.sqrt(error @ error / dof),
            }
        )
    if not rows:
        return agreement(compare("student_models", student_models, student_models[CELL][:0], CELL))
    rebuilt, equations = pd.DataFrame(rows), list(gaps)
    # Rounding grows with the size of what is added up, which is large only where a tiny cell is overfitted.
    tolerance = TOLERANCE * max(1.0, size / 1000)
    return agreement(
        compare("student_residuals", rebuilt, rebuilt[CELL].assign(**dict.fromkeys(equations, 0.0)), CELL, tolerance),
        compare("student_models", student_models, rebuilt.drop(columns=equations), CELL, tolerance),
    )


@CHECKS.error("student_models", samples=SAMPLES)
def solver_agrees_with_linearmodels(
    samples: pd.DataFrame, imputations: pd.DataFrame, student_models: pd.DataFrame
) -> CheckOutcome:
    """Our solver and linearmodels' AbsorbingLS give the same fit to the smallest model, or to some of its classes."""
    smallest = student_models.nsmallest(1, "n_students")[CELL]
    if smallest.empty:
        return CheckOutcome(smallest, "", {"students": 0})
    (cell,) = completed_cells(samples.merge(smallest), imputations).values()
    cell = cell.sort_values("current_class", kind="stable")[:REFITTED_STUDENTS]
    current, prior = (pd.factorize(cell[name])[0] for name in ("current_class", "prior_class"))
    columns = design_matrix(student_terms(cell), cell)
    ours = fit_two_way(columns, current, prior)
    left = 1 / np.sqrt(np.diag(ours.unscaled_covariance)) / np.linalg.norm(columns[:, ours.kept], axis=0)
    columns = columns[:, [*np.array(ours.kept, dtype=int)[left > WELL_DETERMINED], -1]]
    ours = fit_two_way(columns, current, prior)

    coefficients, errors, covariance = absorbing_least_squares(columns[:, -1], columns[:, :-1], current, prior)
    scale = np.sqrt(np.diag(covariance))
    gaps = {
        "coefficients": (ours.coefficients - coefficients) / scale,
        "standard_errors": np.sqrt(np.diag(ours.unscaled_covariance)) / scale - 1,
        "errors": ours.error - errors,
    }
    largest = {f"difference_in_{name}": abs(gap).max(initial=0) for name, gap in gaps.items()}
    gap = np.max(list(largest.values()))
    problem = (
        f"On {counted(len(cell), 'student')} of {cells(smallest)}, our solver and linearmodels differ by {gap:.2g}, "
        f"where they should agree to {SOLVERS_AGREE:g}. {PROGRAM_FAULT}"
    )
    measured = {"students": len(cell), "terms": len(scale)} | {name: recorded(each) for name, each in largest.items()}
    return CheckOutcome(smallest[:0] if gap <= SOLVERS_AGREE else smallest.assign(**largest), problem, measured)


@CHECKS.warning("student_models")
def every_cell_is_fitted(
    student_exclusions: pd.DataFrame, student_models: pd.DataFrame, skipped_cells: pd.DataFrame
) -> CheckOutcome:
    """Each subject and grade that follows a tested one has a student model."""
    lacking = student_exclusions[student_exclusions["reason"].isin([NO_PRIOR, NO_PRIOR_VARIATION])]
    unmatched = lacking.groupby(CELL).size().reset_index(name="n_students").assign(reason=NO_EARLIER_SCORE)
    due = pd.concat([student_models[CELL], skipped_cells, unmatched]).drop_duplicates(CELL)
    skipped = due.dropna(subset="reason")[[*CELL, "n_students", "reason"]].astype({"n_students": int})
    problem = " ".join(
        f"New York's model gives no result for {cells(rows)}, with {counted(rows['n_students'].sum(), 'student')}: "
        f"{reason}. {REMEDIES[reason]}"
        for reason, rows in skipped.groupby("reason")
    )
    return CheckOutcome(skipped, problem, {"fitted": len(student_models)})


@CHECKS.note("student_models")
def classes_are_connected(student_models: pd.DataFrame) -> CheckOutcome:
    """Shared students join all of a model's classes into one group."""
    apart = student_models[student_models["connected_groups"] > 1]
    problem = (
        f"In {cells(apart)}, classes fall into {span(apart['connected_groups'])} groups with no student in common, of "
        f"which the largest holds {span(apart['largest_group_share'], '.0%')} of the students. That is usual where few "
        "students change school. Comparing teachers across groups assumes that each group's teaching last year was "
        "average, so treat such comparisons with caution."
    )
    measured = {"most_groups": student_models["connected_groups"].max()}
    return CheckOutcome(apart[[*CELL, "connected_groups", "largest_group_share"]], problem, measured)
