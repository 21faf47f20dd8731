"""Checks on z-scores and proficiency ratings."""

import pandas as pd

from checks.nyc.words import cells
from checks.recompute import agreement, compare, query
from checks.registry import TOLERANCE, CheckOutcome, Checks
from valueadded.core.step import reads
from valueadded.core.text import counted
from valueadded.methods.nyc.tables import CELL

CHECKS = Checks()


@CHECKS.error("z_scores", spring_scores=reads("subject grade student_id scale_score"))
def mean_0_and_sd_1(
    z_scores: pd.DataFrame, score_distributions: pd.DataFrame, spring_scores: pd.DataFrame
) -> CheckOutcome:
    """In each subject and grade, z-scores have mean 0 and standard deviation 1, and rise in step with the scores."""
    found = query(
        """
        SELECT subject, grade, count(scale_score) AS n_students, favg(scale_score) AS mean_score,
            stddev(scale_score) AS sd_score, min(scale_score) < max(scale_score) AS vary, count(z) AS n_z_scores,
            favg(z) AS mean, stddev(z) AS sd, corr(z, scale_score) AS correlation
        FROM (FROM spring_scores WHERE scale_score IS NOT NULL) FULL JOIN z_scores USING (subject, grade, student_id)
        GROUP BY subject, grade""",
        spring_scores=spring_scores,
        z_scores=z_scores,
    )
    standard = pd.DataFrame({"mean": 0.0, "sd": 1.0, "correlation": 1.0}, found.index).where(
        found["vary"].eq(True), axis=0
    )
    expected = found[CELL].assign(**standard, n_z_scores=found["n_students"] * found["vary"].eq(True))
    # Scores that are huge beside their spread have few digits left for their z-scores.
    lost = (abs(found["mean_score"]) / found["sd_score"])[found["vary"].eq(True)].to_numpy(dtype=float).max(initial=0)
    tolerance = TOLERANCE + 1e-14 * lost
    spreads = found[[*CELL, "n_students", "mean_score", "sd_score"]]
    return agreement(
        compare("z_scores", found, expected, CELL, tolerance),
        compare("score_distributions", score_distributions, spreads, CELL, tolerance),
        scores=len(z_scores),
    )


@CHECKS.warning("score_distributions")
def scores_vary(score_distributions: pd.DataFrame) -> CheckOutcome:
    """Scores vary in each subject and grade."""
    flat = score_distributions[~(score_distributions["sd_score"] > 0)]
    problem = (
        f"Every score is the same in {cells(flat)}, so there is no z-score and no result for "
        f"{counted(flat['n_students'].sum(), 'student')}. Check that the right column is read as scale_score, and that "
        "their grades are right."
    )
    return CheckOutcome(flat, problem, {"smallest_sd": round(score_distributions["sd_score"].min(), 6)})


@CHECKS.error("proficiency_ratings", spring_scores=reads("subject grade scale_score level"))
def ratings_match_the_levels(proficiency_ratings: pd.DataFrame, spring_scores: pd.DataFrame) -> CheckOutcome:
    """The mean and spread of ratings are those built up from each level's own mean and spread."""
    expected = query(
        """
        WITH levels AS (
            SELECT subject, grade, count(*) AS n, max(scale_score) - min(scale_score) AS width,
                if(width = 0, 0, if(level = 4, 0.5, 0.99) / width) AS slope,
                level + slope * (favg(scale_score) - min(scale_score)) AS mean,
                n * slope ** 2 * var_pop(scale_score) AS squares
            FROM spring_scores WHERE scale_score IS NOT NULL AND level IS NOT NULL GROUP BY subject, grade, level
        ), centred AS (
            SELECT *, sum(n * mean) OVER cell / sum(n) OVER cell AS overall FROM levels
            WINDOW cell AS (PARTITION BY subject, grade)
        )
        SELECT subject, grade, sum(n)::BIGINT AS n_students, any_value(overall) AS mean_rating,
            sqrt(sum(squares + n * (mean - overall) ** 2) / nullif(sum(n) - 1, 0)) AS sd_rating
        FROM centred GROUP BY subject, grade""",
        spring_scores=spring_scores,
    )
    return agreement(compare("proficiency_ratings", proficiency_ratings, expected, CELL, tolerance=1e-6))


@CHECKS.error("descriptive_statistics")
def descriptions_match_the_data(
    descriptive_statistics: pd.DataFrame, score_distributions: pd.DataFrame
) -> CheckOutcome:
    """The count, mean and spread of all students' scores are those behind the z-scores."""
    of_scores = descriptive_statistics[descriptive_statistics["statistic"] == "score"]
    expected = score_distributions.rename(columns={"n_students": "n", "mean_score": "value", "sd_score": "sd"})
    return agreement(compare("descriptive_statistics", of_scores, expected[[*CELL, "n", "value", "sd"]], CELL, 1e-6))
