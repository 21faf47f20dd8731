"""What the mixed model needs of a year: its sections, and the growth of the students who shared them.

A section is one teacher's part in one class, subject and tested grade. A group is the students who had the same
shares of the same sections, so their weighted mean residual holds all that they say about their teachers.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import empty
from valueadded.methods.growth.histories import COVARIATE_READS, student_record, with_student_numbers
from valueadded.methods.growth.memberships import SHARE_COLUMNS, memberships_of, share_matrix
from valueadded.methods.growth.subgroups import (
    everyones_subgroups,
    subgroup_means,
    subgroup_members,
    subjects_subgroups,
)
from valueadded.methods.growth.tables import GROWTH, TABLES
from valueadded.records.us.inputs import years_in_district

SHARE_STEPS = 20  # Shares that agree to the nearest twentieth are the same for grouping, and their mean is used.
UNCLAIMED = "no roster names a teacher for the student in this subject"
MEANS = {
    "raw_growth": "residual",
    "mean_z": "z",
    "mean_expected": "expected",
    **{name: name for name in ("intake", "school_intake", "years_since_test", "new_to_subject", "one_class_share")},
}


class Classes(NamedTuple):
    """The tables that `summarise_classes` returns."""

    growth_sections: pd.DataFrame
    section_students: pd.DataFrame
    growth_groups: pd.DataFrame
    growth_subgroup_years: pd.DataFrame
    growth_of_groups: pd.DataFrame
    unclaimed_students: pd.DataFrame
    growth_of_groups_by_subject: pd.DataFrame


@step(
    GROWTH,
    outputs=[TABLES[name] for name in Classes._fields],
    config_sections=["district"],
    student_growth=reads(
        f"subject student_id grade school_id scale model weight headroom for_record {' '.join(MEANS.values())}"
    ),
    shares=reads(SHARE_COLUMNS),
    teachers=reads("teacher_id experience"),
    schools=reads("school_id district_id"),
    **COVARIATE_READS,
)
def summarise_classes(
    student_growth: pd.DataFrame,
    shares: pd.DataFrame,
    teachers: pd.DataFrame,
    schools: pd.DataFrame,
    students: pd.DataFrame,
    student_covariates: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Classes:
    """Reduce a year's students to the sufficient statistics of the mixed model.

    Takes each student's growth and weight, teachers' shares, and the records of teachers, schools and students.

    Returns the sections and their students, the groups' weighted mean growth, the subgroups' means by teacher and
    school and for everyone, the students whom no teacher claims, and everyone's subgroups by subject.
    """
    growth, shares, students, extra = with_student_numbers(student_growth, shares, students, student_covariates)
    memberships, sections = memberships_of(growth, shares)
    claimed = memberships.loc[sections["teacher_id"].notna().to_numpy()[memberships["section"]], "row"]
    unclaimed = growth[~growth.index.isin(claimed) & (len(shares) > 0)].assign(reason=UNCLAIMED)
    members = subgroup_members(growth, student_record(students, extra, year))
    everyone, by_subject = everyones_subgroups(growth, members), subjects_subgroups(growth, members)
    if memberships.empty:
        return Classes(pd.DataFrame(), pd.DataFrame(), pd.DataFrame(), pd.DataFrame(), everyone, unclaimed, by_subject)
    experience = years_in_district(teachers, settings.district.experience_starts_at)
    sections = sections.join(_section_means(growth, memberships, sections)).assign(
        model=growth["model"].to_numpy()[sections["row"]],
        experience=sections["teacher_id"].map(experience),
        district_id=sections["school_id"].map(schools.groupby("school_id")["district_id"].first()),
    )
    subgroups = subgroup_means(growth, memberships, sections, members)
    in_section = memberships.assign(student_id=growth["student_id"].array[memberships["row"]])
    return Classes(sections, in_section, _groups(growth, memberships), subgroups, everyone, unclaimed, by_subject)


def student_groups(student_growth: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """`growth_groups` alone, which a publication does not keep."""
    growth, shares = with_student_numbers(student_growth, shares)
    memberships, _ = memberships_of(growth, shares)
    return _groups(growth, memberships) if len(memberships) else empty(TABLES["growth_groups"])


def _section_means(growth: pd.DataFrame, memberships: pd.DataFrame, sections: pd.DataFrame) -> pd.DataFrame:
    row, section, share = (memberships[name].to_numpy() for name in ("row", "section", "share"))
    shares = share_matrix(row, section, share, len(growth)).T
    size = shares.sum(axis=1)
    means = pd.DataFrame({name: shares @ growth[column].to_numpy() / size for name, column in MEANS.items()})
    means["old_test_share"] = np.minimum(shares @ (growth["years_since_test"].to_numpy() > 1) / size, 1)
    # A student in two of a teacher's sections counts in part in each, so that the parts add up to whole students.
    with_teacher, at_school = (_whole_shares(memberships, sections[owner]) for owner in ("teacher_id", "school_id"))
    means["teacher_students"] = np.bincount(section, share / with_teacher)
    means["school_students"] = np.bincount(section, share / at_school)
    # Likewise a school's sections add up to Σ (a student's whole share at the school)² × their variance.
    means["school_noise"] = np.bincount(section, share * at_school / growth["weight"].to_numpy()[row])
    return means.assign(n_effective=size)


def _whole_shares(memberships: pd.DataFrame, owners: pd.Series) -> Array:
    """For each membership, its student's total share in all the sections that have the same owner."""
    row, owner = memberships["row"].to_numpy(), pd.factorize(owners, use_na_sentinel=False)[0][memberships["section"]]
    return np.asarray(share_matrix(row, owner, memberships["share"].to_numpy(), row.max() + 1)[row, owner])


def _groups(growth: pd.DataFrame, memberships: pd.DataFrame) -> pd.DataFrame:
    """A row for each group and section."""
    entry = memberships["section"] * (SHARE_STEPS + 1) + np.rint(memberships["share"].round(9) * SHARE_STEPS).astype(
        int
    )
    # The sum of its entries' 64-bit hashes names a set of entries, whatever their number.
    names = pd.util.hash_pandas_object(entry + 1, index=False).groupby(memberships["row"]).transform("sum")
    weight, residual, headroom = (
        growth[name].to_numpy()[memberships["row"]] for name in ("weight", "residual", "headroom")
    )
    # A score that shows only a part of real growth is scaled up to the whole, and is that much less precise.
    weight, residual = weight * headroom**2, residual / headroom
    terms = {"share": weight * memberships["share"], "residual": weight * residual, "weight": weight, "n_students": 1}
    sums = pd.DataFrame(terms).groupby([pd.factorize(names, sort=True)[0], memberships["section"]]).sum()
    sums = sums.assign(share=(sums["share"] / sums["weight"]).clip(upper=1), residual=sums["residual"] / sums["weight"])
    return sums.rename_axis(["student_group", "section"]).reset_index()
