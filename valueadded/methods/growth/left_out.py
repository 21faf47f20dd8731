"""Teachers whom no step of the growth model sees, because none of their students has an expected score."""

import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.step import reads
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.tables import TESTED

NO_GROWTH = "the year has no spring scores, or no earlier scores to predict them from"
NO_MODEL = "none of the year's tests could be modelled, for the reasons listed with their students"
NOT_TESTED = "none of their students has a spring score in this subject"
NOT_TESTED_STUDENT = "no spring score in this subject"


@left_out(
    TESTED,
    unmodelled_scores=reads("subject student_id reason"),
    growth_models=reads("model"),
    shares=reads("subject student_id teacher_id"),
    growth_estimates=reads("window teacher_id subject"),
)
def list_left_out(
    unmodelled_scores: pd.DataFrame, growth_models: pd.DataFrame, shares: pd.DataFrame, growth_estimates: pd.DataFrame
) -> pd.DataFrame:
    """A year that lacks the scores to try is listed by the shared machinery."""
    all_failed = growth_models.empty and not unmodelled_scores.empty
    not_tried = growth_models.empty and unmodelled_scores.empty
    whole_year = pd.DataFrame({"reason": [NO_MODEL] * all_failed}, dtype="str")
    teachers = _teachers_with_no_student(
        shares, growth_estimates, unmodelled_scores, NO_GROWTH if not_tried else NOT_TESTED
    )
    return pd.concat(
        [
            whole_year.assign(kind="year", left_out_of="growth model"),
            teachers.assign(kind="teacher", left_out_of="growth results"),
        ]
    )


def _teachers_with_no_student(
    shares: pd.DataFrame, estimates: pd.DataFrame, unmodelled: pd.DataFrame, otherwise: str
) -> pd.DataFrame:
    """This year's teachers who have no estimate in a window, with the commonest reason among their students."""
    post = ["subject", "teacher_id"]
    wanted = shares[post].drop_duplicates().merge(pd.DataFrame({"window": WINDOWS}), how="cross")
    found = wanted.merge(estimates[["window", *post]], how="left", indicator="found")
    why = shares.merge(unmodelled, on=["subject", "student_id"]).groupby([*post, "reason"], as_index=False).size()
    why = why.sort_values(["size", "reason"], ascending=[False, True]).drop_duplicates(post)
    missing = found[found["found"] == "left_only"].merge(why[[*post, "reason"]], how="left")
    reason = "none of their students has an expected score: " + missing["reason"].astype("str")
    return missing.assign(reason=reason.fillna(otherwise))
