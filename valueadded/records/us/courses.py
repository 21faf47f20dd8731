"""Courses that are taught and tested in one semester. Every method takes the spring score as the year's outcome."""

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.text import counted
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings
from valueadded.records.us.school_year import parts_of_year
from valueadded.records.us.subjects import SEASONS, SPRING, in_spring, subject_name

TAKER = ["year", "subject", "student_id"]
CLASS = ["subject", "school_id", "class_id", "teacher_id"]
LONGEST_SEMESTER = 0.6  # Of the school year.
TAUGHT_BY = {"fall": 0.45, "winter": 0.6}  # A class that begins later in the year than this comes after the test.


def courses_in(settings: Settings) -> list[str]:
    """The subjects that `growth.courses` names."""
    return [subject_name(name) for name in getattr(getattr(settings, "growth", None), "courses", [])]


def ends_the_course(scores: pd.DataFrame) -> pd.Series:
    """The scores of sittings before the spring, most of whose students sit no later test in the subject that year.

    Where most do, the sitting is a pretest. So it is while the year has no spring scores in any subject.
    """
    season = scores["season"].astype("str").fillna(SPRING).map(SEASONS.index)
    is_last = season == season.groupby([scores[name] for name in TAKER]).transform("max")
    mostly_last = is_last.groupby([scores["year"], scores["subject"], season]).transform("mean") > 0.5
    return ~in_spring(scores) & mostly_last & in_spring(scores).groupby(scores["year"]).transform("any")


def complete_courses(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    """Make each course's test its outcome, in whatever season it was taken, and a semester of it the whole course."""
    if not (courses := courses_in(settings)) or "scores" not in tables:
        return
    scores = tables["scores"].rows
    sat = scores[scores["scale_score"].notna()]
    early = sat[ends_the_course(sat) & sat["subject"].isin(courses)].sort_values("season", key=_in_order)
    early = early.drop_duplicates(TAKER)
    if "rosters" in tables:
        tables["rosters"].rows = _with_whole_courses(tables["rosters"].rows, early, courses, settings)
    if early.empty:
        return

    first_season = _of_taker(scores, early)
    is_retake = _in_order(scores["season"]) > _in_order(first_season)
    sitting = early["season"].astype("str") + " sitting"
    test = scores["test"].astype("str")
    test[early.index] = (test[early.index] + ", " + sitting).fillna(sitting)
    season = scores["season"].astype("str").mask(scores.index.isin(early.index), SPRING)
    scores = scores.assign(test=test.astype("category"), season=season.astype("category"))
    tables["scores"].rows = scores[~is_retake].reset_index(drop=True)
    findings.notice(
        f"In {', '.join(sorted(early['subject'].unique()))}, {counted(len(early), 'score')} from before the spring "
        "ended the course. Each is its student's outcome, on a scale of its own that is named after the sitting."
        + f" {counted(int(is_retake.sum()), 'later retake is', 'later retakes are')} not used."
        * bool(is_retake.any())
    )


def _in_order(seasons: pd.Series) -> pd.Series:
    return seasons.astype("str").map({season: at for at, season in enumerate(SEASONS)}).astype(float)


def _of_taker(rows: pd.DataFrame, early: pd.DataFrame) -> pd.Series:
    """For each row, the season in which its student ended the course, if that was before the spring."""
    text = {"subject": "str", "student_id": "str"}
    return (
        rows[TAKER]
        .astype(text)
        .merge(early[[*TAKER, "season"]].astype(text), how="left")["season"]
        .set_axis(rows.index)
    )


def _with_whole_courses(
    rosters: pd.DataFrame, early: pd.DataFrame, courses: list[str], settings: Settings
) -> pd.DataFrame:
    """The rosters, with shares for semester classes that are their students' whole course, and none after the test."""
    share = rosters["share"].copy()
    is_after_test = pd.Series(False, rosters.index)
    in_course = rosters[rosters["subject"].isin(courses)]
    for year, rows in in_course.astype(dict.fromkeys([*CLASS, "term"], "str")).groupby("year"):
        rows = rows.join(parts_of_year(rows, year, settings.district.first_day, settings.district.last_day))
        after_test = rows["begins"] > _of_taker(rows, early).astype("str").map(TAUGHT_BY).astype(float)
        is_after_test[rows.index] = after_test
        rows = rows[~after_test]
        course = _span(rows, ["subject", "student_id"])
        # One student who joins a year's course in its second semester has had half of it. A whole class has had it all.
        length = course.groupby([rows[name] for name in CLASS], dropna=False).transform("median")
        whole = np.minimum((rows["ends"] - rows["begins"]) / np.maximum(length, course), 1)
        share = share.fillna(whole[(length > 0) & (length <= LONGEST_SEMESTER) & (course <= LONGEST_SEMESTER)])
    return rosters.assign(share=share.mask(is_after_test, 0.0))


def _span(rows: pd.DataFrame, by: list[str]) -> pd.Series:
    groups = rows.groupby(by)
    return groups["ends"].transform("max") - groups["begins"].transform("min")
