"""The standard errors of a result, of a school's raw growth, and of a teacher's result within their school."""

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.settings import Settings
from valueadded.methods.growth.design import indicators

SE_PARTS = ["model_se", "variances_se", "intake_se", "unseen_se", "one_class_se", "limit_se"]


def with_errors(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The model's own error, and five that lie outside it."""
    rows = rows.assign(
        model_se=np.sqrt(rows["variance"]),
        variances_se=_variances_se(rows["value_added"], rows),
        intake_se=settings.calibrated.context_doubt * abs(rows["with_school_intake"]),
        limit_se=abs(rows["limit_error"]),
    )
    return rows.assign(se=np.sqrt((rows[SE_PARTS] ** 2).sum(axis=1)))


def _variances_se(estimate: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """The delta method. An estimate is k × raw growth, where k = θ / (θ + noise), so d(log k) = (1 − k) d(log θ)."""
    return abs(estimate) * (1 - rows["own_weight"]) * rows["persistent_relative_se"]


def raw_errors(
    estimates: pd.DataFrame, means: sparse.csr_array, sections: pd.DataFrame, luck: sparse.csr_array
) -> pd.Series:
    """The standard error of a school's raw growth in a subject: its students' noise, luck, and what is unseen.

    `luck` has the columns of B for the effects that last one year.
    """
    schools = estimates.dropna(subset=["school_id", "subject"])
    weights = means[schools.index]
    noise = weights.sign() @ sections["school_noise"].to_numpy() / schools["n_effective"] ** 2
    of_luck = (weights @ luck).power(2).sum(axis=1)
    return np.sqrt(noise + of_luck + schools["unseen_se"] ** 2 + schools["one_class_se"] ** 2)


def within_school(
    teachers: pd.DataFrame, colleagues: sparse.csr_array, value_added: pd.Series, model_variance: pd.Series
) -> pd.DataFrame:
    """What a whole school shares cancels between colleagues, and so do its errors.

    What its grades do not share is a doubt here: teachers who keep their grades are hard to tell from those grades.
    """
    within = (teachers["value_added"] - colleagues @ value_added.to_numpy()).where(colleagues.sum(axis=1) > 0)
    extra_se = (_variances_se(within, teachers), teachers["one_class_se"], teachers["feeder_sd"])
    se = np.sqrt(model_variance.to_numpy() + sum(part**2 for part in extra_se))
    return pd.DataFrame({"within_school": within, "within_school_se": se})


def colleagues_weights(sections: pd.DataFrame, means: sparse.csr_array) -> sparse.csr_array:
    """For each teacher's result, the weights of other teachers' sections in the same schools and subjects.

    A row totals 1, or 0 if there is no such colleague. Each school and subject counts by the teacher's own share in it.
    """
    is_named = sections["teacher_id"].notna() & sections["school_id"].notna()
    in_department = indicators(sections, ["school", "subject_number"], is_named)
    size, own = sections["n_effective"].to_numpy(dtype=float), means.sign()
    part = means @ in_department
    per_share = (part.sign() * (in_department.T @ size) - (own * size) @ in_department).tocsr()
    per_share.data = np.divide(1, per_share.data, out=np.zeros(per_share.nnz), where=per_share.data > 1e-9)
    weights = ((part * per_share) @ in_department.T) * size
    weights = weights - weights * own
    return sparse.diags_array(1 / weights.sum(axis=1).clip(1e-12)) @ weights.tocsr()
