"""The effects that make up a section's true growth, as sparse matrices.

    a student's residual = Σ share × (the growth of each of their sections) + noise
    a section's growth   = experience + district + school + teacher + drifts      (the teacher's value-added)
                         + feeder                                                 (the school's, and no teacher's)
                         + class + the teacher's year + the grade's year          (luck, which does not last)
                         + the test's average + intake                            (what the expected score missed)

Every effect is written as its standard deviation times a standard normal, so all have the same prior.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array, ngroup
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads
from valueadded.methods.growth.memberships import share_matrix

WINDOWS = (1, 3)
SECTION_COLUMNS = (
    "section subject grade district_id school_id teacher_id experience intake school_intake n_effective classroom model"
)
GROUP_READS = reads("student_group section share n_students weight residual", THREE_YEARS)
EXPERIENCE_BANDS = (0, 1, 2, 3, 5, 10, np.inf)
VAGUE_SD = 1.0
# Prior standard deviations of the slope of growth on intake: a subject's, and the departure of each test and year.
INTAKE_SLOPE_SD = {"all": 0.05, "subject_number": 0.03, "test": 0.04}


@dataclass(frozen=True)
class Component:
    """A kind of random effect. It has one value for each subject and each value of `key`."""

    key: tuple[str, ...]
    sections: Callable[[pd.DataFrame], pd.Series]  # Which sections it enters.
    typical_share: float  # Of the variance between classes. It is the prior, for data that cannot tell.
    shared_key: tuple[str, ...] = ()  # Effects with the same value of this are correlated between subjects.


def _with(column: str) -> Callable[[pd.DataFrame], pd.Series]:
    return lambda sections: sections[column].notna()


def _unnamed(sections: pd.DataFrame) -> pd.Series:
    return sections["teacher_id"].isna()


def _named_with_school(sections: pd.DataFrame) -> pd.Series:
    return sections["teacher_id"].notna() & sections["school_id"].notna()


_GRADE_YEAR = ("school", "grade", "year")
COMPONENTS = {
    "district": Component(("district",), _with("district_id"), 0.03, ("district",)),
    "school": Component(("school",), _with("school_id"), 0.12, ("school",)),
    "school_drift": Component(("school", "year"), _with("school_id"), 0.03, ("school", "year")),
    "teacher": Component(("teacher",), _with("teacher_id"), 0.55, ("teacher",)),
    # Where the rosters name nobody, a school's staff for the grade stand in for the teacher.
    "staff": Component(("school", "grade"), _unnamed, 0.2, ("school", "grade")),
    "drift": Component(("teacher", "year"), _with("teacher_id"), 0.03, ("teacher", "year")),
    # What a whole grade gains every year, as from its curriculum, or the fading work of the grade below.
    "feeder": Component(("school", "grade"), _named_with_school, 0.03, ("school", "grade")),
    "class": Component(("classroom", "year"), _with("teacher_id"), 0.2, ("homeroom", "year")),
    "teacher_year": Component(("teacher", "year"), _with("teacher_id"), 0.07),
    "grade_year": Component(_GRADE_YEAR, _with("school_id"), 0.06, _GRADE_YEAR),
    "staff_year": Component(_GRADE_YEAR, _unnamed, 0.08, _GRADE_YEAR),
}
DRIFTS = ("school_drift", "drift")
PERSISTENT_COMPONENTS = ("district", "school", "teacher", "staff", *DRIFTS)


@dataclass(frozen=True)
class Panel:
    """Several years of sections, and the groups of students in them."""

    sections: pd.DataFrame
    shares: sparse.csr_array  # Groups × sections.
    weight: Array  # The precision of each group's mean residual.
    residual: Array
    n_students: Array


def build_panel(sections: pd.DataFrame, groups: pd.DataFrame) -> Panel:
    """Number the teachers, schools and tests of some years' sections, and return them with the groups' share matrix."""
    sections = sections.reset_index(drop=True)
    numbers = {name: pd.factorize(sections[f"{name}_id"], sort=True)[0] for name in ("teacher", "school", "district")}
    sections = sections.assign(
        **numbers,
        all=0,
        subject_number=pd.factorize(sections["subject"], sort=True)[0],
        test=ngroup(sections, ["year", "model"]),
    )
    sections["homeroom"] = _homerooms(sections)
    listed = pd.MultiIndex.from_frame(sections[["year", "section"]])
    position = listed.get_indexer(pd.MultiIndex.from_frame(groups[["year", "section"]]))
    group = ngroup(groups, ["year", "student_group"])
    each = groups[["weight", "residual", "n_students"]].groupby(group).first()
    shares = share_matrix(group, position, groups["share"].to_numpy(), len(each))
    return Panel(sections, shares, *(each[name].to_numpy() for name in each))


def _homerooms(sections: pd.DataFrame) -> Array:
    """One number for a class in all its subjects. Rosters often give each subject's class an id of its own."""
    classroom = ngroup(sections, ["year", "classroom"])
    names = pd.Series(pd.util.hash_array(sections["teacher"].to_numpy() + 2))
    classes = sections[["year", "school", "grade", "subject_number"]].groupby(classroom).last()
    classes["teachers"] = names.groupby(classroom).sum().to_numpy()
    classes["which"] = np.where(classes.duplicated(keep=False), np.arange(len(classes)), -1)
    return ngroup(classes, classes.columns.drop("subject_number"))[classroom]


def indicators(sections: pd.DataFrame, key: list[str], values: Array | pd.Series) -> sparse.csr_array:
    """Sections × the values of `key`, holding each section's value. Sections whose value is 0 have no column."""
    values = np.asarray(values, dtype=float)
    has = values != 0
    level = ngroup(sections[key][has], key).astype(np.int32)
    starts = np.r_[0, has.cumsum()].astype(np.int32)
    return sparse.csr_array((values[has], level, starts), shape=(len(sections), level.max(initial=-1) + 1))


def loadings(sections: pd.DataFrame, name: str, key: list[str], sd: Array | float = 1.0) -> sparse.csr_array:
    """How a component's effects enter the sections."""
    sd = sd * COMPONENTS[name].sections(sections).to_numpy()
    if name not in DRIFTS or not np.any(sd):
        return indicators(sections, key, sd)
    # A year shares half of its drift with the year before, and half with the year after.
    both = pd.concat([sections[key], sections[key].assign(year=sections["year"] + 1)])
    halves = indicators(both, key, np.tile(sd, 2) / np.sqrt(2))
    return halves[: len(sections)] + halves[len(sections) :]


def school_intakes(sections: pd.DataFrame) -> pd.Series:
    """For each section, the mean intake of its school in its subject, over all the grades and years of the panel."""
    size, school = sections["n_effective"], [sections["school"], sections["subject_number"]]
    return (size * sections["school_intake"]).groupby(school).transform("sum") / size.groupby(school).transform("sum")


def intakes_within_schools(sections: pd.DataFrame) -> pd.DataFrame:
    """A class's level within its grade, and that grade's within its school. Each has slopes of its own.

    A school's own level has none. No data can say how much of what goes with it is better teaching.
    """
    cohort = sections["school_intake"]
    return pd.DataFrame({"class": sections["intake"] - cohort, "cohort": cohort - school_intakes(sections)})


def fixed_effects(sections: pd.DataFrame, settings: Settings) -> dict[str, sparse.csr_array]:
    """The effects whose prior standard deviations are set, and not estimated."""
    bands = sections.assign(band=pd.cut(sections["experience"], EXPERIENCE_BANDS, labels=False).fillna(-1).astype(int))
    experience_sd = settings.calibrated.experience_sd * sections["teacher_id"].notna()
    levels = intakes_within_schools(sections) * settings.calibrated.class_context
    slopes = [indicators(sections, [key], sd * levels[name]) for name in levels for key, sd in INTAKE_SLOPE_SD.items()]
    return {
        "experience": indicators(bands, ["band"], experience_sd),
        "average": indicators(sections, ["test"], np.full(len(sections), VAGUE_SD)),
        "intake": sparse.hstack(slopes, format="csr"),
    }


def of_sections(values: Mapping[tuple[str, str], float], component: str, sections: pd.DataFrame) -> Array:
    """A component's value in each section's subject. It is 0 in a subject that lacks the component."""
    number, subjects = pd.factorize(sections["subject"])
    return np.asarray(np.take([values.get((component, subject), 0.0) for subject in subjects], number))


def random_effects(sections: pd.DataFrame, variances: pd.DataFrame) -> dict[str, sparse.csr_array]:
    """Each component's effects in one subject, and under `NAME_shared` those that all subjects have in common."""
    effects, own = {}, variances.set_index(["component", "subject"])[["sd", "correlation"]].to_dict()
    for name, component in COMPONENTS.items():
        sd, correlation = (of_sections(own[column], name, sections) for column in ("sd", "correlation"))
        effects[name] = loadings(sections, name, [*component.key, "subject_number"], sd * np.sqrt(1 - correlation))
        if component.shared_key:
            effects[f"{name}_shared"] = loadings(sections, name, [*component.shared_key], sd * np.sqrt(correlation))
    return effects
