"""Which of the state's figures belong to each test that students took."""

import pandas as pd

from valueadded.core.text import fold, some_of

SITTING = ["year", "subject", "grade", "season"]
TEST = [*SITTING, "test"]
FIGURES = ["mean_score", "sd_score", "proficient"]
AS_TEXT = dict.fromkeys(("subject", "season", "test"), "str")  # The reader holds them as categories.


def tests_sat(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each test that has scores, with `n_sat`, and the students' own mean and standard deviation."""
    tested = scores[[*TEST, "scale_score"]].dropna(subset="scale_score")
    by_test = tested.groupby(TEST, dropna=False, as_index=False)["scale_score"]
    return by_test.agg(n_sat="size", own_mean="mean", own_sd="std").astype(AS_TEXT)


def folded_names(rows: pd.DataFrame) -> pd.Series:
    """Each row's test, without its case or punctuation. It is empty where none is named."""
    return rows["test"].astype("str").fillna("").map(fold).astype("str")


def matched(tests: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """The tests that have a row in the reference, each with its FIGURES and that row's `position`.

    The two must name the test alike, in any case. Where one names no test, neither may have another in that sitting:
    one test's scores against another's mean would be far out.
    """
    reference = reference[[*TEST, *FIGURES]].astype(AS_TEXT).assign(position=range(len(reference)))
    ours, theirs = (
        rows.assign(name=folded_names(rows), is_only=~rows.duplicated(SITTING, keep=False))
        for rows in (tests, reference)
    )
    pairs = ours.merge(theirs.drop(columns="test"), on=SITTING, suffixes=("", "_theirs"))
    is_unnamed = (pairs["name"] == "") | (pairs["name_theirs"] == "")
    fits = (pairs["name"] == pairs["name_theirs"]) | (is_unnamed & pairs["is_only"] & pairs["is_only_theirs"])
    return pairs.loc[fits, [*tests.columns, *FIGURES, "position"]]


def named(tests: pd.DataFrame) -> str:
    """Some tests, for a message: each year, subject and test, with its grades."""
    return some_of(
        [
            f"{year} {subject}{f' ({test})' * pd.notna(test)} in grade{'s' * (grades.nunique() > 1)} "
            + ", ".join(map(str, sorted(set(grades))))
            for (year, subject, test), grades in tests.groupby(["year", "subject", "test"], dropna=False)["grade"]
        ]
    )
