"""What is known of each student apart from scores."""

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.step import WITH_LAST_YEAR, reads
from valueadded.records.us.tables import FLAGS

# A teacher can change these, so this year's values would hide part of the teacher's effect.
FROM_LAST_YEAR = ("absences", "suspensions")
COVARIATE_READS = {
    "students": reads(["student_id", *FLAGS, *FROM_LAST_YEAR], WITH_LAST_YEAR),
    "student_covariates": reads("student_id covariate value", WITH_LAST_YEAR),
}


def student_record(students: pd.DataFrame, extra: pd.DataFrame, year: int) -> pd.DataFrame:
    """A row for each `student`. One who has no record this year, or a column that it lacks, takes last year's."""
    now, before = (_of_year(students, extra, when) for when in (year, year - 1))
    counts = np.log1p(before.filter(FROM_LAST_YEAR)).add_prefix("log_")
    latest = now.combine_first(before).drop(columns=list(FROM_LAST_YEAR), errors="ignore")
    return pd.concat([latest[sorted(latest)], counts], axis=1)


def _of_year(students: pd.DataFrame, extra: pd.DataFrame, year: int) -> pd.DataFrame:
    usual = students[students["year"] == year].set_index("student")[[*FLAGS, *FROM_LAST_YEAR]]
    usual = usual.dropna(axis=1, how="all").astype(float).fillna(dict.fromkeys(FLAGS, 0.0))
    named = extra[extra["year"] == year].set_index("student").groupby("covariate")["value"]
    return usual.assign(**{name: values for name, values in named if name not in usual})


def covariate_terms(covariates: pd.DataFrame) -> dict[str, Array]:
    """A blank takes the mean, and gets a term of its own. A number that is not a flag is put in standard deviations."""
    terms: dict[str, Array] = {}
    for name, values in zip(covariates.columns, covariates.to_numpy().T, strict=True):
        blank = np.isnan(values)
        if len(known := values[~blank]):
            unit = 1.0 if ((known == 0) | (known == 1)).all() else known.std() or 1.0
            terms |= {name: np.where(blank, 0, (values - known.mean()) / unit), f"{name}_unknown": blank}
    return terms
