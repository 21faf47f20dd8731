"""The part of the school year that each roster row covers, from its dates or its term."""

from datetime import date

import numpy as np
import pandas as pd

# Where each term begins and ends, as parts of the year.
TERMS = {
    "year": (0, 1),
    "fall": (0, 1 / 2),
    "winter": (1 / 3, 2 / 3),
    "spring": (1 / 2, 1),
    **{
        f"{letter}{number}": ((number - 1) / terms, number / terms)
        for letter, terms in (("s", 2), ("t", 3), ("q", 4))
        for number in range(1, terms + 1)
    },
}
BESIDE_WINTER = {"fall": "t1", "spring": "t3"}  # In a school with a winter term, fall and spring are trimesters.
TERM_WORDS = {"s": ("semester", "sem"), "t": ("trimester", "tri"), "q": ("quarter", "qtr")}
ORDINALS = {"1": ("1st", "first"), "2": ("2nd", "second"), "3": ("3rd", "third"), "4": ("4th", "fourth")}
TERM_SPELLINGS = {
    "year": ("full year", "all year", "whole year", "school year", "year long", "annual", "fy", "yr"),
    "fall": ("autumn", "fall semester", "fall term"),
    "spring": ("spring semester", "spring term"),
    **{
        term: tuple(
            spelling
            for word in TERM_WORDS[term[0]]
            for spelling in (f"{word} {term[1]}", *(f"{ordinal} {word}" for ordinal in ORDINALS[term[1]]))
        )
        for term in TERMS
        if term[1].isdecimal()
    },
}
SEAT = ["student_id", "subject", "class_id", "start_date", "end_date"]
HOLIDAY_BELOW = 0.1  # A day on which a school has under this part of its fullest day's rows lies between two terms.


def parts_of_year(rosters: pd.DataFrame, year: int, first_day: str = "", last_day: str = "") -> pd.DataFrame:
    """Where each row `begins` and `ends`, from 0 to 1 of its school's year, and whether it covers 31 October.

    A date outranks a term. `first_day` and `last_day`, as month and day, replace those that the rosters show. Rows
    that are marked in a column `is_leave` are placed in the year like any other, but do not shape its calendar.
    """
    rosters = rosters.assign(is_leave=rosters.get("is_leave", False))
    school = rosters["school_id"].fillna("")
    has_winter = school.isin(school[rosters["term"] == "winter"].unique())
    term = rosters["term"].fillna("year")
    if has_winter.any():
        term = term.mask(has_winter, term.replace(BESIDE_WINTER))
    spans = pd.DataFrame.from_dict(TERMS, orient="index", columns=["begins", "ends"], dtype=float)
    parts = term.to_frame().join(spans, on="term")[["begins", "ends"]]
    # Without dates, the first term of any kind stands for 31 October.
    parts["on_31_october"] = parts["begins"] == 0

    dated = rosters["start_date"].notna() | rosters["end_date"].notna()
    if dated.any():
        usual = _calendar(rosters, year, pd.Timestamp(year - 1, 9, 1), pd.Timestamp(year, 6, 15))
        for _, rows in rosters[school.isin(school[dated].unique())].groupby(school):
            opens, closes = _as_set(*_calendar(rows, year, *usual), year, first_day, last_day)
            by_date = _by_dates(rows, parts.loc[rows.index], opens, closes, year)
            parts.loc[by_date.index] = by_date
    return parts


def _calendar(
    rosters: pd.DataFrame, year: int, usual_first: pd.Timestamp, usual_last: pd.Timestamp
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day of school: the commonest start in late summer, and the commonest end in early summer."""
    # A class counts once for each student, however many staff are listed with it.
    rosters = rosters[~rosters["is_leave"]].drop_duplicates(list(rosters.columns.intersection(SEAT)))
    starts, ends = rosters["start_date"], rosters["end_date"]
    starts = starts[starts.between(pd.Timestamp(year - 1, 7, 1), pd.Timestamp(year - 1, 9, 20))]
    ends = ends[ends.between(pd.Timestamp(year, 5, 10), pd.Timestamp(year, 8, 31))]
    return starts.mode().min() if len(starts) else usual_first, ends.mode().max() if len(ends) else usual_last


def _as_set(
    opens: pd.Timestamp, closes: pd.Timestamp, year: int, first_day: str, last_day: str
) -> tuple[pd.Timestamp, pd.Timestamp]:
    if last_day:
        closes = pd.Timestamp(date.fromisoformat(f"{year}-{last_day}"))
    if first_day:
        opens = pd.Timestamp(date.fromisoformat(f"{year}-{first_day}"))
        if opens >= closes:
            opens -= pd.DateOffset(years=1)
    return opens, closes


def _by_dates(
    rows: pd.DataFrame, by_term: pd.DataFrame, opens: pd.Timestamp, closes: pd.Timestamp, year: int
) -> pd.DataFrame:
    """One school's dated rows. Days are numbered from its first, and a row covers both of its dates."""
    days = (closes - opens).days + 1
    first = (rows["start_date"] - opens).dt.days.fillna(by_term["begins"] * days).clip(0, days).astype(int)
    after_last = ((rows["end_date"] - opens).dt.days + 1).fillna(by_term["ends"] * days).clip(first, days).astype(int)

    joined, left = (np.bincount(day[~rows["is_leave"]], minlength=days + 1) for day in (first, after_last))
    on_roll = np.cumsum(joined - left)[:days]
    in_session = on_roll >= HOLIDAY_BELOW * on_roll.max()
    if in_session.mean() < 0.75:  # No holiday is that long: these rosters cover only a part of the year.
        in_session[:] = True
    elapsed = np.append(0, np.cumsum(in_session)) / in_session.sum()

    october = max((pd.Timestamp(year - 1, 10, 31) - opens).days, 0)
    # Where 31 October falls between two terms, the roster of the first day back stands for it.
    back = october + int(np.argmax(in_session[october:])) if october < days else october
    parts = {"begins": elapsed[first], "ends": elapsed[after_last]}
    covered = (first <= back) & (october < after_last) & (first < after_last)
    return pd.DataFrame(parts | {"on_31_october": covered})[rows["start_date"].notna() | rows["end_date"].notna()]
