"""Checks on the teachers' ratings and the directory of schools."""

import pandas as pd

from checks.recompute import PROGRAM_FAULT
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.step import reads

CHECKS = Checks()
FIGURES = ["n_students", "value_added", "lower", "upper"]
RESULTS = reads(["teacher_id", *FIGURES, "verdict"])


@CHECKS.error("teacher_ratings", rosters=reads("teacher_id"))
def every_rostered_teacher_is_rated(teacher_ratings: pd.DataFrame, rosters: pd.DataFrame) -> CheckOutcome:
    """Each teacher on the year's rosters has a verdict or a reason for having none, and nobody else has a row."""
    answered = teacher_ratings[teacher_ratings["verdict"].isna() != teacher_ratings["reason"].isna()]
    rostered = set(rosters["teacher_id"].dropna().unique())
    wrong = (rostered - set(answered["teacher_id"])) | (set(teacher_ratings["teacher_id"]) - rostered)
    problem = f"The ratings are not those of the year's teachers, each with a verdict or a reason. {PROGRAM_FAULT}"
    return CheckOutcome(pd.DataFrame({"teacher_id": sorted(wrong)}), problem)


@CHECKS.error("teacher_ratings", teacher_composite=RESULTS, teacher_growth=RESULTS)
def ratings_are_the_methods_results(
    teacher_ratings: pd.DataFrame, teacher_composite: pd.DataFrame, teacher_growth: pd.DataFrame
) -> CheckOutcome:
    """Each rating lies in its range, and the growth model's is its result over all their subjects and years."""
    rated = teacher_ratings.dropna(subset=["value_added", "lower", "upper"])
    outside = rated[~rated["value_added"].between(rated["lower"], rated["upper"])]
    results = pd.concat([teacher_composite, teacher_growth])
    fullest = results[results["n_students"] == results.groupby("teacher_id")["n_students"].transform("max")]
    both = teacher_ratings[teacher_ratings["method"] == "growth"].merge(fullest, on="teacher_id", suffixes=("", "_own"))
    is_wrong = both["verdict"].fillna("") != both["verdict_own"].fillna("")
    for name in FIGURES:
        is_wrong |= differs(both[name].astype(float), both[f"{name}_own"].astype(float))
    rows = pd.concat([outside, both[is_wrong.groupby(both["teacher_id"]).transform("all")]])[["teacher_id"]]
    return CheckOutcome(rows, f"Some ratings are not the headline method's results. {PROGRAM_FAULT}")


@CHECKS.error("school_directory", rosters=reads("school_id"), scores=reads("school_id"))
def every_school_is_listed(school_directory: pd.DataFrame, rosters: pd.DataFrame, scores: pd.DataFrame) -> CheckOutcome:
    """The directory has each school of the year's rosters and scores."""
    in_use = {school for rows in (rosters, scores) for school in rows["school_id"].dropna().unique()}
    missing = sorted(in_use - set(school_directory["school_id"]))
    return CheckOutcome(pd.DataFrame({"school_id": missing}), f"The directory lacks some schools. {PROGRAM_FAULT}")
