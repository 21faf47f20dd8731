"""Each teacher's, school's and district's estimate: "The mixed model" and "Results" in docs/growth-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.growth.design import (
    GROUP_READS,
    SECTION_COLUMNS,
    WINDOWS,
    build_panel,
    fixed_effects,
    indicators,
    of_sections,
    random_effects,
    school_intakes,
)
from valueadded.methods.growth.limited_shrinkage import schools_moves, shrunk_away
from valueadded.methods.growth.memberships import share_matrix
from valueadded.methods.growth.mixed_model import fit_mixed_model, from_average
from valueadded.methods.growth.standard_errors import colleagues_weights, raw_errors, with_errors, within_school
from valueadded.methods.growth.tables import GROWTH, TABLES
from valueadded.methods.growth.uncertainty import uncertainty

# Each kind of result is a mean over the sections that agree in these columns. A column that is left out means all.
RESULT_KEYS = (
    ("teacher_id", "subject"),
    ("teacher_id",),
    ("school_id", "subject", "grade"),
    ("school_id", "subject"),
    ("school_id", "grade"),
    ("school_id",),
    ("district_id", "subject", "grade"),
    ("district_id", "subject"),
    ("district_id", "grade"),
    ("district_id",),
)
NUMBERED = {"teacher_id": "teacher", "school_id": "school", "district_id": "district", "subject": "subject_number"}
# The parts of a section's growth, and the effects in each. The first four add up to a teacher's value-added.
PARTS = {
    "from_experience": ["experience"],
    "from_school": ["district", "district_shared", "school", "school_shared", "school_drift", "school_drift_shared"],
    "from_teacher": ["teacher_shared", "staff_shared", "drift_shared"],
    "from_subject": ["teacher", "staff", "drift"],
    "from_luck": [
        *("class", "class_shared", "teacher_year"),
        *("grade_year", "grade_year_shared", "staff_year", "staff_year_shared"),
    ],
    "from_feeder": ["feeder", "feeder_shared"],
    "from_intake": ["intake"],
    "from_average": ["average"],
}
VALUE_PARTS = list(PARTS)[:4]
FADES = 0.5  # The share of a school's effect on earlier scores that is taken to be lost within a year.
OF_A_CLASS = ("teacher", "drift", "class", "teacher_year")
OF_AN_UNNAMED_CLASS = ("staff", "staff_year")


class Estimates(NamedTuple):
    """The tables that `estimate_growth` returns."""

    growth_estimates: pd.DataFrame
    section_effects: pd.DataFrame


@step(
    GROWTH,
    outputs=[TABLES[name] for name in Estimates._fields],
    config_sections=["growth", "calibrated"],
    growth_sections=reads(
        f"{SECTION_COLUMNS} scale teacher_students school_students raw_growth mean_z mean_expected "
        "years_since_test old_test_share one_class_share school_noise new_to_subject",
        THREE_YEARS,
    ),
    section_students=reads("section student_id", THREE_YEARS),
    growth_groups=GROUP_READS,
    growth_variances=reads("subject component sd correlation persistent_relative_se calibrated"),
)
def estimate_growth(
    growth_sections: pd.DataFrame,
    section_students: pd.DataFrame,
    growth_groups: pd.DataFrame,
    growth_variances: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Estimates:
    """Best linear unbiased predictions from the mixed model, averaged by share, with their standard errors.

    Takes three years of sections, their students and their groups, and the variance components. A year with no
    sections of its own has no results in either window.

    Returns an estimate for each teacher, school and district in each window, and the parts of each section's effect.
    """
    if not (growth_sections["year"] == year).any():
        return Estimates(pd.DataFrame(), pd.DataFrame())
    windows = [
        estimate_window(growth_sections, growth_groups, growth_variances, year, each, settings, section_students)
        for each in WINDOWS
    ]
    return Estimates._make(pd.concat(tables, ignore_index=True) for tables in zip(*windows, strict=True))


def estimate_window(
    sections: pd.DataFrame,
    groups: pd.DataFrame,
    variances: pd.DataFrame,
    year: int,
    window: int,
    settings: Settings,
    students: pd.DataFrame | None = None,
) -> Estimates:
    """Fit the mixed model to the `window` years that end with `year`, and return the estimates and effects.

    `students` lists each section's students. Without it, every score is taken to be another student's.
    """
    panel = build_panel(*(table[table["year"] > year - window] for table in (sections, groups)))
    fit = fit_mixed_model(panel, fixed_effects(panel.sections, settings) | random_effects(panel.sections, variances))
    parts = pd.DataFrame({part: fit.parts[names].sum(axis=1) for part, names in PARTS.items()})
    keys, means = _results(panel.sections)
    keys["n_distinct_students"] = (
        keys["n_students"] if students is None else _distinct_students(means, panel.sections, students)
    )
    values = _section_values(panel.sections, parts.assign(shrinkage=shrunk_away(panel, parts)), variances, settings)
    teachers = keys.index[keys["teacher_id"].notna()]
    colleagues = colleagues_weights(panel.sections, means[teachers])
    of_schools = np.r_[keys["teacher_id"].isna(), np.zeros(len(teachers), dtype=bool)]
    errors = uncertainty(fit, sparse.vstack([means, means[teachers] - colleagues], format="csr"), of_schools)
    estimates = _with_schools_feeders(pd.concat([keys, _means(values, means), errors[: len(keys)]], axis=1))
    estimates = with_errors(estimates.join(schools_moves(estimates, panel.sections, means)), settings)
    estimates["unshrunken"] = estimates["value_added"] + estimates["shrinkage"]
    estimates["value_added"] += estimates["from_limit"]
    estimates["raw_se"] = raw_errors(estimates, means, panel.sections, fit.columns(PARTS["from_luck"]))
    estimates = estimates.join(
        within_school(estimates.loc[teachers], colleagues, values["value_added"], errors["variance"][len(keys) :])
    )
    estimates = estimates.sort_values(["teacher_id", "school_id", "district_id", "subject", "grade"])
    effects = parts.assign(section_year=panel.sections["year"], section=panel.sections["section"])
    return Estimates(estimates.assign(window=window), effects.assign(window=window))


def _with_schools_feeders(rows: pd.DataFrame) -> pd.DataFrame:
    """A school's or a district's result includes its feeder effects, and a teacher's does not."""
    counts = rows["teacher_id"].isna()
    return rows.assign(
        from_feeder=rows["from_feeder"].where(counts, 0.0),
        value_added=rows["value_added"] + counts * rows["from_feeder"],
        with_school_intake=rows["with_school_intake"] + counts * rows["feeder_with_school_intake"],
    )


def _results(sections: pd.DataFrame) -> tuple[pd.DataFrame, sparse.csr_array]:
    """Every result's key and counts, and the weight of each section in it."""
    keys, means, size = [], [], sections["n_effective"].to_numpy(dtype=float)
    scale = sections.assign(scale=sections.groupby(["year", "scale"]).ngroup())
    on_scale = indicators(scale, ["scale"], np.ones(len(sections)))
    part_of_scale = size / (on_scale @ (on_scale.T @ size))
    in_year = pd.get_dummies(sections["year"]).to_numpy(dtype=float)
    for key in RESULT_KEYS:
        owner, *within = (NUMBERED.get(name, name) for name in key)
        has_owner = sections[owner] >= 0
        members = indicators(sections, [owner, *within], has_owner).T.tocsr()
        owners_scales = indicators(scale, [owner, "scale"], has_owner)
        total = members @ size
        means.append(sparse.diags_array(1 / total) @ members @ sparse.diags_array(size))
        keys.append(
            sections[list(key)]
            .iloc[members.indices[members.indptr[:-1]]]
            .assign(
                n_students=members @ sections["teacher_students" if owner == "teacher" else "school_students"],
                n_effective=total,
                n_years=(members @ in_year > 0).sum(axis=1),
                own_part=means[-1] @ (owners_scales @ (owners_scales.T @ part_of_scale)),
            )
        )
    results = pd.concat(keys, ignore_index=True)
    return results.assign(n_students=results["n_students"].round()), sparse.vstack(means, format="csr")


def _distinct_students(means: sparse.csr_array, sections: pd.DataFrame, students: pd.DataFrame) -> Array:
    """For each result, the number of students who are in at least one of its sections."""
    rows = sections[["year", "section"]].reset_index(names="position").merge(students, on=["year", "section"])
    student, _ = pd.factorize(rows["student_id"])
    has_student = share_matrix(rows["position"].to_numpy(), student, np.ones(len(rows)), len(sections))
    return np.asarray((means @ has_student).count_nonzero(axis=1))


def _section_values(
    sections: pd.DataFrame, parts: pd.DataFrame, variances: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """All that a result takes the mean of."""
    on_scale, scale_mean = from_average(sections)
    of_subject = (
        variances.groupby("subject")[["persistent_relative_se", "calibrated"]].first().reindex(sections["subject"])
    )
    sd = variances.set_index(["component", "subject"])["sd"].to_dict()
    named, unnamed = (
        np.sqrt(sum(of_sections(sd, name, sections) ** 2 for name in names))
        for names in (OF_A_CLASS, OF_AN_UNNAMED_CLASS)
    )
    values = parts[[*VALUE_PARTS, "from_feeder", "shrinkage"]]
    values -= on_scale @ (scale_mean @ values.to_numpy())
    value_added = values[VALUE_PARTS].sum(axis=1)
    school_sd = np.hypot(*(of_sections(sd, name, sections) for name in ("school", "school_drift")))
    # With no earlier score in the subject, what was taught of it before is unseen too, as an untested year is.
    years_unseen = sections["years_since_test"].clip(lower=1) + sections["new_to_subject"]
    return values.assign(
        value_added=value_added,
        **sections[["raw_growth", "mean_z", "mean_expected", "old_test_share", "one_class_share"]],
        with_school_intake=_with_school_intake(sections, value_added),
        feeder_with_school_intake=_with_school_intake(sections, values["from_feeder"]),
        # Students are expected to keep what their last school added, so the more schools differ, the more is missed.
        unseen_se=np.maximum(settings.growth.unseen_sd * years_unseen, FADES * school_sd),
        feeder_sd=of_sections(sd, "feeder", sections),
        # With no older score to check it by, all that one earlier class seemed to add may be in its scores alone.
        one_class_se=sections["one_class_share"] * np.where(named > 0, named, unnamed),
        persistent_relative_se=of_subject["persistent_relative_se"].to_numpy(),
        calibrated=of_subject["calibrated"].to_numpy(dtype=float),
    )


def _with_school_intake(sections: pd.DataFrame, value_added: pd.Series) -> pd.Series:
    """The part of each section's value-added that goes with its school's intake, by a line through its subject."""

    def mean(values: pd.Series) -> pd.Series:
        size, subject = sections["n_effective"], sections["subject_number"]
        return (size * values).groupby(subject).transform("sum") / size.groupby(subject).transform("sum")

    intake = school_intakes(sections)
    intake -= mean(intake)
    return intake * mean(intake * value_added) / mean(intake**2).clip(lower=1e-9)


def _means(values: pd.DataFrame, means: sparse.csr_array) -> pd.DataFrame:
    found = pd.DataFrame(means @ values.to_numpy(), columns=values.columns)
    shares = found[["old_test_share", "one_class_share"]].clip(0, 1)
    return found.assign(**shares, calibrated=found["calibrated"].round(9) > 0.5)
