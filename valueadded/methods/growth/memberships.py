"""Where each student spent the year, and means over the students who shared a class or a school."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array, ngroup

LEAST_UNCLAIMED = 0.01  # Less of a year than this is rounding.
SHARE_COLUMNS = "subject student_id teacher_id school_id class_id share"
POST = ["school_id", "class_id", "teacher_id"]
SECTION = ["scale", "grade", *POST]
MOST_OF_A_CLASS = 0.6
LARGEST_CLASS = 40  # More students than this, with no teacher named, were several classes.


def memberships_of(outcomes: pd.DataFrame, shares: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `share` that each `row` of `outcomes` has in each `section`, and a list of the sections.

    What no teacher claims goes to the school at testing, with a blank teacher, if the scores name that school.
    """
    claims, posts = _claims(outcomes, shares)
    rest = 1 - claims.sum(axis=1)
    unclaimed = np.flatnonzero((rest.round(9) >= LEAST_UNCLAIMED) & outcomes["school_id"].notna())
    school, schools = pd.factorize(outcomes["school_id"].take(unclaimed))
    row, post = np.r_[claims.row, unclaimed], np.r_[claims.col, len(posts) + school]
    posts = pd.concat([posts, schools.to_frame(name="school_id")])

    section = ngroup(outcomes[["scale", "grade"]].take(row).assign(post=post), ["scale", "grade", "post"])
    place = pd.Series(section).drop_duplicates().index
    sections = posts.take(post[place]).assign(
        row=row[place], **{name: outcomes[name].array[row[place]] for name in ("subject", "scale", "grade")}
    )
    # Sections are numbered in order, so that the order of the input's rows changes nothing.
    sections = sections.reset_index(drop=True).sort_values(SECTION)
    share = np.r_[claims.data, rest[unclaimed]]
    memberships = pd.DataFrame({"row": row, "section": np.argsort(sections.index)[section], "share": share})
    sections = sections.reset_index(drop=True).reset_index(names="section")
    return memberships, sections.assign(classroom=_classrooms(sections, memberships))


def _claims(outcomes: pd.DataFrame, shares: pd.DataFrame) -> tuple[sparse.coo_array, pd.DataFrame]:
    """Outcomes × posts, holding the student's shares in the subject; and the posts, each a teacher in a class."""
    post = ngroup(shares, POST)
    subject, subjects = pd.factorize(pd.concat([outcomes["subject"], shares["subject"]]))
    pair = np.r_[outcomes["student"], shares["student"]] * len(subjects) + subject
    of_pair = share_matrix(pair[len(outcomes) :], post, shares["share"].to_numpy(), pair.max(initial=0) + 1)
    return of_pair[pair[: len(outcomes)]].tocoo(), shares[POST][~pd.Index(post).duplicated()]


def _classrooms(sections: pd.DataFrame, memberships: pd.DataFrame) -> pd.Series:
    """A number for each class. Where no one teacher has most of a class id's students, it names several classes."""
    row, section = memberships["row"].to_numpy(), memberships["section"].to_numpy()
    by_id = ngroup(sections, SECTION[:-1])
    students = share_matrix(row, by_id[section], np.ones(len(row)), row.max(initial=0) + 1).sign().sum(axis=0)[by_id]
    largest = pd.Series(np.bincount(section)).groupby(by_id).transform("max")
    apart = (largest < MOST_OF_A_CLASS * students) | sections["class_id"].isna()
    return sections.groupby([by_id, sections["section"].where(apart, -1)]).ngroup()


def share_matrix(rows: Array, groups: Array, shares: Array, n_rows: int) -> sparse.csr_array:
    """A sparse matrix of rows × groups, from the row, group and share of each entry."""
    coordinates = (
        rows.astype(np.int32),
        groups.astype(np.int32),
    )  # SciPy keeps these types, and short ones multiply faster.
    return sparse.csr_array((shares, coordinates), shape=(n_rows, np.max(groups, initial=-1) + 1))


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


def one_class_shares(classes: Groups, last_classes: Groups, has_last_year_alone: Array) -> Array:
    """For each student, the share of their class whose only earlier scores were all earned in one class last year.

    It is 0 unless that is most of the class. Whatever raised or lowered that one class's scores is charged to this.
    """
    sources = (last_classes.parts * has_last_year_alone[:, None]).multiply(last_classes.sizes <= LARGEST_CLASS)
    largest = (classes.parts.T @ sources).max(axis=1).toarray() / classes.sizes
    return np.asarray(np.minimum(classes.parts @ np.where(largest.round(9) >= MOST_OF_A_CLASS, largest, 0), 1))
