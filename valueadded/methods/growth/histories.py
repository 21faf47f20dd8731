"""What is known of each student before the year's test: their earlier scores, and their record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.step import WITH_LAST_YEAR, reads
from valueadded.methods.growth.tables import YEARS_BACK
from valueadded.records.us.subjects import SEASONS, SPRING
from valueadded.records.us.tables import FLAGS

SLOT = ["years_back", "earlier_subject", "earlier_test"]
# A teacher can change these, so this year's values would hide part of the teacher's effect.
FROM_LAST_YEAR = ("absences", "suspensions")
RECORD_FLAGS = (*FLAGS, "gifted")
COVARIATE_READS = {
    "students": reads(["student_id", *RECORD_FLAGS, *FROM_LAST_YEAR], WITH_LAST_YEAR),
    "student_covariates": reads("student_id covariate value", WITH_LAST_YEAR),
}


def with_student_numbers(*tables: pd.DataFrame) -> list[pd.DataFrame]:
    """The tables, each with `student`: one number for each id. A city's joins are several times faster on it."""
    numbers, _ = pd.factorize(pd.concat([table["student_id"] for table in tables]))
    parts = np.split(numbers, np.cumsum([len(table) for table in tables])[:-1])
    return [table.assign(student=part) for table, part in zip(tables, parts, strict=True)]


def spring_scores(scores: pd.DataFrame, scales: pd.DataFrame, year: int) -> pd.DataFrame:
    """This year's spring scores. Of a student's several in a subject, the `chosen` one is on the test most took."""
    spring = scales[(scales["year"] == year) & (scales["season"] == SPRING)]
    spring = spring.sort_values(["n_students", "test"], ascending=[False, True])[["scale", "subject", "test"]]
    rows = spring.merge(scores[scores["year"] == year], on="scale")
    return rows.assign(chosen=~rows.duplicated(["student", "subject"]))


def earlier_scales(scales: pd.DataFrame, year: int) -> pd.DataFrame:
    """The scales that can predict this year's spring: this fall's, and those of the four years before."""
    scales = scales.assign(years_back=year - scales["year"])
    before = scales["years_back"].between(1, YEARS_BACK) | ((scales["years_back"] == 0) & (scales["season"] == "fall"))
    return scales[before].rename(columns={"subject": "earlier_subject", "test": "earlier_test"})


@dataclass(frozen=True)
class Histories:
    """Earlier scores, side by side. A slot is one test in one year, and holds its latest season's score."""

    slots: pd.DataFrame  # The most recent come first.
    scores: pd.DataFrame
    position: Array  # For each student and slot, the row of `scores`, or -1.

    def values(self, column: str, students: Array, slots: Array) -> Array:
        """A row for each of these students and a column for each of these slots, blank where there is no score."""
        at = self.position[np.ix_(students, slots)]
        return np.where(at >= 0, self.scores[column].to_numpy()[at], np.nan)


def gather_histories(scores: pd.DataFrame, scales: pd.DataFrame, year: int) -> Histories:
    """Index each student's earlier scores by slot, which is a test and how many years ago it was taken."""
    earlier = earlier_scales(scales, year)
    by_slot = earlier.groupby(SLOT, dropna=False)
    earlier = earlier.assign(slot=by_slot.ngroup())
    student, has_z = scores["student"].to_numpy(), scores["z"].notna().to_numpy()
    position = np.full((student.max(initial=-1) + 1, by_slot.ngroups), -1, dtype=np.int32)
    for when, scales_then in earlier.groupby("year"):
        in_year = np.flatnonzero(has_z & (scores["year"] == when))
        scale_of = scores["scale"].to_numpy()[in_year]
        for scale in scales_then.sort_values("season", key=lambda seasons: seasons.map(SEASONS.index)).itertuples():
            rows = in_year[scale_of == scale.scale]
            position[student[rows], scale.slot] = rows
    return Histories(by_slot.size().index.to_frame(index=False), scores, position)


def student_record(students: pd.DataFrame, extra: pd.DataFrame, year: int) -> pd.DataFrame:
    """A row for each `student`. One who has no record this year, or a column that it lacks, takes last year's."""
    now, before = (_of_year(students, extra, when) for when in (year, year - 1))
    counts = np.log1p(before.filter(FROM_LAST_YEAR)).add_prefix("log_")
    latest = now.combine_first(before).drop(columns=list(FROM_LAST_YEAR), errors="ignore")
    return pd.concat([latest[sorted(latest)], counts], axis=1)


def _of_year(students: pd.DataFrame, extra: pd.DataFrame, year: int) -> pd.DataFrame:
    usual = students[students["year"] == year].set_index("student")[[*RECORD_FLAGS, *FROM_LAST_YEAR]]
    usual = usual.dropna(axis=1, how="all").astype(float).fillna(dict.fromkeys(RECORD_FLAGS, 0.0))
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
