"""Checked input, cut into what each year's steps read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valueadded.frames import Array, positions
from valueadded.reading.located import Located
from valueadded.steps.step import Stage
from valueadded.tables.inputs import SCHOOL_INPUTS, TEACHER_INPUTS

SCHOOL_USERS = {"schools": ("rosters",), "institutions": ("pupils", "progress")}


@dataclass(frozen=True)
class SourceFile:
    table: str
    path: str  # Within the data folder.
    sha256: str
    bytes: int
    parts: tuple[str, ...]  # What its rows call it: the path, with a sheet's name if there are several.


@dataclass
class Dataset:
    tables: dict[str, Located]
    files: list[SourceFile]
    notices: list[str]

    @cached_property
    def years(self) -> dict[Stage, list[int]]:
        teachers: set[int] = set()
        if "scores" in self.tables:
            scores = self.tables["scores"].rows
            tested = scores.loc[scores["scale_score"].notna(), ["subject", "grade", "year"]].drop_duplicates()
            cells = set(tested.itertuples(index=False, name=None))
            teachers = {int(year) for subject, grade, year in cells if (subject, grade - 1, year - 1) in cells}
        schools = self._years_in("pupils", "progress")
        return {
            Stage.RECORDS: sorted(self._years_in("scores", "rosters", "students")),
            Stage.TEACHERS: sorted(teachers),
            Stage.SCHOOLS: sorted(schools),
            Stage.RESULTS: sorted(teachers | schools),
        }

    def _years_in(self, *names: str) -> set[int]:
        return {int(year) for name in names if name in self.tables for year in self.tables[name].rows["year"].unique()}

    def slices(self) -> Iterator[tuple[str, int]]:
        for names, stage in ((TEACHER_INPUTS, Stage.RECORDS), (SCHOOL_INPUTS, Stage.SCHOOLS)):
            yield from ((name, year) for name in names if name in self.tables for year in self.years[stage])

    def rows_for(self, name: str, year: int) -> pd.DataFrame:
        """The rows of a table that belong to a year, in file order. No row of a later year is among them."""
        rows = self.tables[name].rows
        if name in SCHOOL_USERS:
            since = rows["year"].fillna(0)
            in_force = since == since.where(since <= year).groupby(rows["school_id"]).transform("max")
            keep = in_force.to_numpy(dtype=bool, na_value=False) & self._has_school(rows["school_id"], name, year)
        elif name == "key_stage_results":
            keep = self._among(rows["pupil_id"], "pupils", year)
        elif name == "qualifications":
            keep = self._among(rows["pupil_id"], "pupils", year) & (rows["year"].to_numpy() <= year)
        else:
            keep = rows["year"].to_numpy() == year
        at = np.flatnonzero(keep)
        together = len(at) and at[-1] - at[0] == len(at) - 1
        return (rows.iloc[at[0] : at[-1] + 1] if together else rows.take(at)).reset_index(drop=True)

    def unmatched_schools(self) -> Iterator[str]:
        """A table of schools may list a few of the schools in use, or far more. If it does neither, its ids are off."""
        for name, users in SCHOOL_USERS.items():
            used = {school for user in users if user in self.tables for school in self._schools_in(user)}
            listed = self._schools_in(name) if name in self.tables else set()
            if 2 * len(used & listed) < min(len(used), len(listed)):
                yield (
                    f"Only {len(used & listed):,} of the {len(listed):,} school ids in {name} are in {users[0]}, "
                    "so most schools get none of its details. Check how the ids are written."
                )

    def _schools_in(self, name: str) -> set[str]:
        return set(self.tables[name].rows["school_id"].cat.categories)

    def _has_school(self, ids: pd.Series, name: str, year: int) -> Array:
        return np.asarray(np.any([self._among(ids, user, year) for user in SCHOOL_USERS[name]], axis=0))

    def _among(self, ids: pd.Series, name: str, year: int) -> Array:
        """Which of some ids another table has in a year."""
        if name not in self.tables:
            return np.zeros(len(ids), dtype=bool)
        other = self.tables[name].rows
        theirs = other[ids.name].cat
        present = np.zeros(len(theirs.categories) + 1, dtype=bool)
        present[theirs.codes.to_numpy()[other["year"].to_numpy() == year]] = True
        present[-1] = False
        return np.asarray(present[positions(ids.cat.categories, theirs.categories)][ids.cat.codes])
