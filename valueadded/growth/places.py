"""Where each student spent the year, and means over the students who shared a class or a school."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.common.frames import Array

LEAST_UNCLAIMED = 0.01  # Less of a year than this is rounding.
SHARE_COLUMNS = "subject student_id teacher_id school_id class_id share"
SECTION = ["scale", "grade", "school_id", "class_id", "teacher_id"]
MOST_OF_A_CLASS = 0.6


def places_of(outcomes: pd.DataFrame, shares: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `share` that each `row` of `outcomes` has in each `section`, and a list of the sections.

    What no teacher claims goes to the school at testing, with a blank teacher, if the scores name that school.
    """
    outcomes = outcomes[["student", "subject", "scale", "grade", "school_id"]].assign(row=np.arange(len(outcomes)))
    taught = shares[["school_id", "class_id", "teacher_id", "share"]]
    # One whole number for a student and subject makes the join several times faster.
    subject, subjects = pd.factorize(pd.concat([outcomes["subject"], shares["subject"]]))
    pair = np.r_[outcomes["student"], shares["student"]] * len(subjects) + subject
    rows = outcomes[["row", "subject", "scale", "grade"]].assign(pair=pair[: len(outcomes)])
    claimed = rows.merge(taught.assign(pair=pair[len(outcomes) :]), on="pair")
    rest = 1 - claimed.groupby("row")["share"].sum().reindex(outcomes["row"], fill_value=0).to_numpy()
    unclaimed = outcomes.assign(share=rest)[(rest.round(9) >= LEAST_UNCLAIMED) & outcomes["school_id"].notna()]
    places = pd.concat([claimed, unclaimed], ignore_index=True)
    places["section"] = places.groupby(SECTION, dropna=False).ngroup()
    sections = places.drop_duplicates("section").sort_values("section", ignore_index=True)
    sections = sections[["section", "row", "subject", *SECTION]].assign(classroom=_classrooms(sections, places))
    return places[["row", "section", "share"]], sections


def _classrooms(sections: pd.DataFrame, places: pd.DataFrame) -> pd.Series:
    """A number for each class. Where no one teacher has most of a class id's students, it names several classes."""
    by_id = sections.groupby(SECTION[:-1], dropna=False).ngroup()
    students = places["row"].groupby(by_id.to_numpy()[places["section"]]).nunique()[by_id].to_numpy()
    largest = places.groupby("section").size().groupby(by_id).transform("max")
    apart = (largest < MOST_OF_A_CLASS * students) | sections["class_id"].isna()
    return sections.groupby([by_id, sections["section"].where(apart, -1)]).ngroup()


def share_matrix(rows: Array, groups: Array, shares: Array, n_rows: int) -> sparse.csr_array:
    places = rows.astype(np.int32), groups.astype(np.int32)  # SciPy keeps these types, and short ones multiply faster.
    return sparse.csr_array((shares, places), shape=(n_rows, np.max(groups, initial=-1) + 1))


@dataclass(frozen=True)
class Groups:
    """Students (rows) in classes or schools (columns). Each student's parts total 1."""

    parts: sparse.csr_array
    sizes: Array

    @classmethod
    def of(cls, shares: sparse.csr_array) -> "Groups":
        """Students with no share anywhere form one more group."""
        totals = shares.sum(axis=1)
        whole = sparse.hstack([shares, sparse.csr_array((totals == 0)[:, None].astype(float))], format="csr")
        parts = sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ whole
        sizes = parts.sum(axis=0)
        return cls(parts[:, sizes > 0], sizes[sizes > 0])

    def mean_of_own(self, values: Array, kept: Array | float = 1.0) -> Array:
        """For each student, the mean of their group, times the part of it that is `kept`."""
        return np.asarray(self.parts @ ((self.parts.T @ values).T * kept / self.sizes).T)

    def lowest_of_own(self, values: Array) -> Array:
        """For each student, the lowest of their groups' means."""
        means = self.parts.T @ values / self.sizes
        return np.asarray(np.minimum.reduceat(means[self.parts.indices], self.parts.indptr[:-1]))

    @cached_property
    def n_means(self) -> float:
        """The degrees of freedom that the groups' means use up."""
        return float((self.parts.power(2).sum(axis=0) / self.sizes).sum())

    def variances(self, values: Array, means_removed: float = 1) -> tuple[float, float]:
        """Between and within groups, by analysis of variance, of values from which some means have been removed."""
        own = self.mean_of_own(values)
        within = float(((values - own) ** 2).sum() / max(len(values) - self.n_means, 1))
        between = (values @ own - (self.n_means - means_removed) * within) / len(values)
        return max(float(between), 0.0), within

    def shrunken_mean_of_own(self, values: Array, means_removed: float = 1) -> Array:
        """The best estimate of the level of each student's group, which is 0 where groups differ only by chance."""
        between, within = self.variances(values, means_removed)
        return self.mean_of_own(values, between / (between + max(within, 1e-12) / self.sizes))
