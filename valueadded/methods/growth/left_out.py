"""The years, students, teachers and schools that the growth model left out, each with the reason."""

import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.results import why_unreported
from valueadded.methods.growth.tables import TESTED

NO_GROWTH = "the year has no spring scores, or no earlier scores to predict them from"
NO_MODEL = "none of the year's tests could be modelled, for the reasons listed with their students"
NOT_TESTED = "none of their students has a spring score in this subject"
NOT_TESTED_STUDENT = "no spring score in this subject"
NO_PLACE = "no roster names a teacher for the student in this subject"


@left_out(
    TESTED,
    obeys=["growth"],
    unmodelled_scores=reads("subject grade student_id reason"),
    student_growth=reads("subject grade student_id"),
    shares=reads("subject student_id teacher_id"),
    growth_estimates=reads("window teacher_id school_id subject grade n_effective own_part"),
)
def list_left_out(
    unmodelled_scores: pd.DataFrame,
    student_growth: pd.DataFrame,
    shares: pd.DataFrame,
    growth_estimates: pd.DataFrame,
    settings: Settings,
) -> pd.DataFrame:
    """A year that lacks the scores to try is listed by the shared machinery."""
    all_failed = student_growth.empty and not unmodelled_scores.empty
    not_tried = student_growth.empty and unmodelled_scores.empty
    estimates = growth_estimates.assign(reason=why_unreported(growth_estimates, settings))
    of_teachers = estimates.dropna(subset=["teacher_id", "subject"])
    of_schools = estimates[estimates["school_id"].notna() & estimates["grade"].isna()]
    unseen = _teachers_with_no_student(shares, of_teachers, unmodelled_scores, NO_GROWTH if not_tried else NOT_TESTED)
    claimed = student_growth.merge(shares[["subject", "student_id"]].drop_duplicates(), how="left", indicator="found")
    unclaimed = claimed[(claimed["found"] == "left_only") & (len(shares) > 0)]
    parts = [
        pd.DataFrame({"reason": [NO_MODEL] * all_failed}, dtype="str").assign(kind="year", left_out_of="growth model"),
        unmodelled_scores.assign(kind="student", left_out_of="growth model"),
        unclaimed.assign(kind="student", left_out_of="teachers' growth", reason=NO_PLACE),
        pd.concat([of_teachers, unseen]).dropna(subset="reason").assign(kind="teacher", left_out_of="growth results"),
        of_schools.dropna(subset="reason").assign(kind="school", left_out_of="growth results"),
    ]
    return pd.concat(parts, ignore_index=True)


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
