"""The median lines' tables, worked out a second way."""

import pandas as pd

from checks.recompute import agreement, compare, query
from checks.registry import CheckOutcome, Checks
from valueadded.core.correlation import FLAT, MIN_PAIRS
from valueadded.core.settings import Settings
from valueadded.core.step import WITH_LAST_YEAR, reads
from valueadded.methods.median_lines.scales import award_scale
from valueadded.methods.median_lines.tables import LINE

CHECKS = Checks()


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
