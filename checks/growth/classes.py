"""Checks on the sections, and on the variances that are estimated from them."""

import numpy as np
import pandas as pd

from checks.recompute import PROGRAM_FAULT
from checks.registry import CheckOutcome, Checks, differs, listed
from valueadded.core.step import THREE_YEARS, reads
from valueadded.methods.growth.design import DRIFTS, PERSISTENT_COMPONENTS
from valueadded.methods.growth.tables import EXPECTED_THIRD

CHECKS = Checks()
POST = ["subject", "teacher_id"]
FEWEST_CLASSES = 40
# The direct figures weigh classes otherwise, and leave out shared ones. So they agree only roughly.
FACTOR, STANDARD_ERRORS, SLACK = 2.0, 4.0, 0.003


@CHECKS.error(
    "growth_sections",
    student_growth=reads("subject student_id residual weight headroom"),
    shares=reads("subject student_id teacher_id share"),
)
def sections_hold_each_teachers_students(
    growth_sections: pd.DataFrame,
    section_students: pd.DataFrame,
    growth_groups: pd.DataFrame,
    growth_subgroup_years: pd.DataFrame,
    student_growth: pd.DataFrame,
    shares: pd.DataFrame,
) -> CheckOutcome:
    """Each teacher's students, shares and growth are the same in the sections, the groups and the subgroups as in a
    plain join of the shares to the students."""

    def totals(rows: pd.DataFrame, **terms: pd.Series) -> pd.DataFrame:
        return rows[POST].assign(**terms).groupby(POST).sum()

    def weighted(rows: pd.DataFrame) -> dict[str, pd.Series]:
        shown = rows.get("headroom", 1)
        weight = rows["weight"] * shown
        return {"weighted_share": weight * shown * rows["share"], "weighted_growth": weight * rows["residual"]}

    def summed(rows: pd.DataFrame, students: str) -> pd.DataFrame:
        size = rows["n_effective"]
        return totals(rows, students=rows[students], share=size, growth=size * rows["raw_growth"])

    joined = shares.merge(student_growth, on=["subject", "student_id"])
    first = ~joined.duplicated([*POST, "student_id"])
    plain = totals(
        joined, students=first, share=joined["share"], growth=joined["share"] * joined["residual"], **weighted(joined)
    )
    groups = growth_groups.merge(growth_sections[["section", *POST]], on="section")
    thirds = growth_subgroup_years[growth_subgroup_years["dimension"] == EXPECTED_THIRD]
    listed_students = section_students.merge(growth_sections[["section", *POST]], on="section")
    wrong = []
    for made in (
        totals(listed_students, students=~listed_students.duplicated([*POST, "student_id"])),
        summed(growth_sections, "teacher_students"),
        totals(groups, **weighted(groups)),
        summed(thirds, "n_students"),
    ):
        made, wanted = made.align(plain[made.columns])
        wrong.append(made[differs(made, wanted).any(axis=1)].reset_index())
    return CheckOutcome(
        pd.concat(wrong),
        f"Some teachers' sections do not hold their students' shares and growth. {PROGRAM_FAULT}",
        {"teachers": len(plain), "sections": len(growth_sections)},
    )


@CHECKS.error(
    "growth_variances",
    growth_sections=reads(
        "section subject model grade school_id teacher_id experience intake school_intake", THREE_YEARS
    ),
    growth_groups=THREE_YEARS,
)
def variances_match_the_classes(
    growth_variances: pd.DataFrame, growth_sections: pd.DataFrame, growth_groups: pd.DataFrame
) -> CheckOutcome:
    """Where there are enough classes, the variances add up to roughly the variance between classes, and the lasting
    ones to roughly the covariance of a teacher's classes in successive years."""
    groups = growth_groups.merge(growth_sections, on=["year", "section"])
    rows = []
    for subject, of_subject in groups.groupby("subject"):
        named = of_subject["teacher_id"].notna().any()
        classes = of_subject[(of_subject["share"] > 0.999) & (of_subject["teacher_id"].notna() == named)]
        enough_students = classes["n_students"].sum() >= (of_subject["n_students"] * of_subject["share"]).sum() / 2
        if len(classes) < FEWEST_CLASSES or not enough_students:
            continue
        variance = growth_variances[growth_variances["subject"] == subject].set_index("component")["sd"] ** 2
        variance = variance.drop(["staff", "staff_year"] if named else [], errors="ignore")
        classes = classes.assign(effect=_less_fixed_effects(classes), noise=1 / classes["weight"])
        weight = classes["weight"].clip(upper=classes["weight"].quantile(0.75))
        rows.append((subject, "total", variance.sum(), *_mean(classes["effect"] ** 2 - classes["noise"], weight)))

        unit = ["teacher_id", "school_id"] if named else ["school_id", "grade"]
        yearly = classes.sort_values("weight").drop_duplicates([*unit, "year"], keep="last")
        pairs = yearly.merge(yearly.assign(year=yearly["year"] + 1), on=[*unit, "year"])
        if len(pairs) >= FEWEST_CLASSES:
            lasting = variance.filter([*PERSISTENT_COMPONENTS, "feeder"]).sum() - variance.filter(DRIFTS).sum() / 2
            weight = pairs[["weight_x", "weight_y"]].min(axis=1).clip(upper=weight.max())
            rows.append((subject, "lasting", lasting, *_mean(pairs["effect_x"] * pairs["effect_y"], weight)))
    found = pd.DataFrame(rows, columns=["subject", "variance", "model", "direct", "direct_se"])
    allowed = STANDARD_ERRORS * found["direct_se"] + SLACK
    direct = found["direct"].clip(lower=0)
    wrong = found[(found["model"] > FACTOR * direct + allowed) | (found["model"] < (direct - allowed) / FACTOR)]
    return CheckOutcome(
        wrong,
        f"The model's variances are far from those seen between classes in {listed(wrong['subject'])}. Look for "
        "a class or a school whose scores are on another scale. If there is none, please report this.",
        {
            f"{row.subject} {row.variance} {of}": getattr(row, of)
            for row in found.itertuples()
            for of in ("model", "direct")
        },
    )


def _less_fixed_effects(classes: pd.DataFrame) -> pd.Series:
    tests = pd.get_dummies(classes.groupby(["year", "model"]).ngroup()).to_numpy(dtype=float)
    experience = pd.get_dummies(np.digitize(classes["experience"].fillna(0), (1, 2, 3, 4, 6, 11)))
    in_grade = (classes["intake"] - classes["school_intake"]).to_numpy()
    design = np.column_stack([tests, tests * in_grade[:, None], experience])
    root = np.sqrt(classes["weight"].to_numpy())
    coefficients, _, rank, _ = np.linalg.lstsq(design * root[:, None], classes["residual"] * root)
    return (classes["residual"] - design @ coefficients) * np.sqrt(len(classes) / max(len(classes) - rank, 1))


def _mean(values: pd.Series, weight: pd.Series) -> tuple[float, float]:
    mean = np.average(values, weights=weight)
    return float(mean), float(np.sqrt((weight**2 * (values - mean) ** 2).sum()) / weight.sum())


@CHECKS.warning("growth_variances", shares=reads(()))
def growth_is_calibrated(growth_variances: pd.DataFrame, shares: pd.DataFrame) -> CheckOutcome:
    """In every subject, enough teachers are seen in two years to separate lasting effects from one class's year."""
    rows = growth_variances[~growth_variances["calibrated"] & (not shares.empty)].drop_duplicates("subject")
    return CheckOutcome(
        rows,
        f"In {listed(rows['subject'])}, too few teachers are seen in two years to tell a teacher from one class's "
        "year. So the growth model's intervals there are widened and are not calibrated, and nobody gets a "
        "verdict. That is usual in a first year or a small district.",
    )
