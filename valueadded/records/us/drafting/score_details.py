"""What goes with a scale score: its test, level, error and growth percentile, and the marks of a score that is void."""

import re
from dataclasses import replace

import pandas as pd

from valueadded.reading.drafting.clues import LIKELY, Chooser
from valueadded.reading.drafting.drafts import Code, Entry, Origin, unread
from valueadded.reading.drafting.profiles import MOSTLY, Profile, as_number, passes
from valueadded.reading.words import parse_whole_number, whole
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.mentions import test_name
from valueadded.records.us.drafting.score_columns import ScoreColumn

LEAST_AGREEMENT = 0.6  # The correlation of a level with its students' standing.
FEWEST_TO_CORRELATE, FEWEST_AT_A_FLOOR = 100, 3
SMALLEST_ERROR = 0.05  # Of the scores' standard deviation. A smaller error, or one above it, is on another scale.
NO = r"(?i)n|no|false|0"
VOID = rf"{NO}|red|absent|abs|incomplete|not tested|dna|deact\w*|exempt\w*|refus\w*"
NO_SCORE = r"(-?9+|-1|0+)(\.0+)?"  # Numbers that may be codes.
FAR = 4  # Interquartile ranges from the median.


def score_with_details(chooser: Chooser, score: ScoreColumn, entry: Entry, is_wide: bool) -> Entry:
    """The score, and whatever goes with it, given an entry with its year, season, subject and grade."""
    group, column = chooser.group, score.column
    scale = pd.DataFrame({name: entry[name].values for name in ("year", "season", "subject", "grade")})
    scale = scale.groupby(list(scale), dropna=False).ngroup()

    # A blank is a student who was not tested, unless few sat the subject, or the row has no date to place it by.
    needs_dates = any(each.from_date and len(each.constants) < len(group.files) for each in entry.values())
    skips_blanks = needs_dates or (is_wide and column.filled < MOSTLY)
    words: dict[str, Code] = {text: "" for text in column.counts if not any(map(str.isdigit, text))}
    words |= dict.fromkeys(_codes_for_no_score(chooser, column), "")
    details = {"scale_score": Origin([column], words, ["", *words] * skips_blanks)}
    details |= _test(chooser, score, entry["subject"], scale) | _void_scores(chooser, score, entry["subject"])

    standing = column.numbers.groupby(scale).rank(pct=True)
    levels = {each: own for each, own in score.companions(clues.LEVEL, group).items() if _is_level(each, standing)}
    if level := chooser.column(score.topic("level", levels), levels, "level", alike=Profile.corresponds_to):
        details["level"] = Origin([level], values=standing)
    else:
        details |= unread(group, "level")

    sd = column.numbers.groupby(scale).std().mean()
    errors = score.companions(clues.SEM, group)
    errors = {each: own for each, own in errors.items() if pd.isna(sd) or SMALLEST_ERROR <= each.quartiles[1] / sd <= 1}
    if sem := chooser.column(score.topic("standard error", errors), errors, "sem"):
        details["sem"] = Origin([sem], {text: "" for text in sem.counts if not passes(as_number, text)})

    given = score.companions(clues.GROWTH_PERCENTILE, group)
    if percentile := chooser.column(score.topic("state's growth percentile", given), given, "reported_percentile"):
        others: dict[str, Code] = {text: "" for text in percentile.counts if not passes(_is_a_percentile, text)}
        details["reported_percentile"] = Origin([percentile], others)
    else:
        details |= unread(group, "reported_percentile")
    return details


def _is_a_percentile(text: str) -> bool:
    """States write 0 or 999 for a student who has none."""
    return 0 < as_number(text) < clues.TOP_PERCENTILE


def _codes_for_no_score(chooser: Chooser, column: Profile) -> list[str]:
    """Numbers such as 9999 and 0 that lie far outside the scale."""
    lower, median, upper = column.quartiles
    odd = (text for text in column.counts if re.fullmatch(NO_SCORE, text) and upper > lower)
    far = (text for text in odd if abs(float(text) - median) > FAR * (upper - lower))
    return [
        text for text in far if chooser.leaves_out(f"a score of {text} in {column.heading}", column.counts[text], True)
    ]


def _test(chooser: Chooser, score: ScoreColumn, subject: Origin, scale: pd.Series) -> Entry:
    """The test's name is read only where one subject and grade has several."""
    columns = [*subject.columns, *score.companions(clues.TEST, chooser.group)]
    names: dict[Profile, dict[str, Code]] = {each: {text: test_name(text) for text in each.counts} for each in columns}
    several = {each: LIKELY for each in columns if each.mapped(names[each]).groupby(scale).nunique().max() > 1}
    test = chooser.column(score.topic("test's name", several), several, "test", alike=Profile.corresponds_to)
    return {"test": Origin([test], names[test])} if test else {}


def _void_scores(chooser: Chooser, score: ScoreColumn, subject: Origin) -> Entry:
    """By heading, the values that mark a score as void. A state often gives an absentee its lowest score."""
    void: dict[str, list[str]] = {}
    scored = score.column.numbers.dropna()
    statuses, marked = (score.companions(each, chooser.group) for each in (clues.VALIDITY, clues.MARKS_NOT_TO_COUNT))
    for column in (each for each in statuses | marked if each not in subject.columns):
        by_status = scored.groupby(column.texts).agg(["size", "nunique"]).sort_values("size", ascending=False)
        for text, n_rows, n_scores in by_status.drop(index="", errors="ignore").itertuples():
            is_marked = n_rows < len(scored) and re.fullmatch(clues.NOT_TO_COUNT, text)
            if not (is_marked or (column in statuses and text != by_status.index[0])):
                continue
            is_floor = n_rows >= FEWEST_AT_A_FLOOR and n_scores <= min(scored.nunique() / 10, n_rows / 2)
            is_void = not re.fullmatch(NO, text) if column.says(clues.SAYS_NOT_TO_COUNT) else re.fullmatch(VOID, text)
            proposed = bool(is_marked or is_floor or is_void)
            if chooser.leaves_out(f"a score whose {column.heading} is {text}", n_rows, proposed):
                void.setdefault(column.heading, []).append(text)
    return {heading: Origin(skip=texts) for heading, texts in void.items()}


def _is_number_of_a_level(text: str) -> bool:
    return passes(lambda text: 1 <= parse_whole_number(text) <= clues.MOST_LEVELS, text)


def _levels(column: Profile) -> pd.Series:
    """Each row's level, or blank. One year's file may write 3, and another's 3.0."""
    return column.mapped({text: whole(text) for text in column.counts})


def _is_level(column: Profile, standing: pd.Series) -> bool:
    """Whether it takes a few values that follow the order of the scores."""
    levels = _levels(column)
    means = standing.groupby(levels).mean().dropna()
    if len(means) < 2 or len(standing) < FEWEST_TO_CORRELATE:
        return bool(len(means)) and all(map(_is_number_of_a_level, means.index))
    agreement = levels.map(means).astype(float).corr(standing)
    return len(means) <= clues.MOST_LEVELS and bool(agreement >= LEAST_AGREEMENT)


def number_levels(entries: list[Entry]) -> None:
    """Give codes to the entries' levels, where they are words, in the order of their students' scores."""
    entries = [entry for entry in entries if entry.get("level", Origin()).columns]
    if not (levels := [entry["level"] for entry in entries]):
        return
    columns, standing = [each.columns[0] for each in levels], pd.concat(each.values for each in levels)
    means = standing.groupby(pd.concat(map(_levels, columns)).to_numpy()).mean()
    in_order = list(means.dropna().sort_values().index)
    codes: dict[str, Code] = {text: "" for text in means.index if not _is_number_of_a_level(text)}
    if columns[0].share(_is_number_of_a_level) < MOSTLY or "0" in in_order:
        codes |= {text: number for number, text in enumerate(in_order, start=1)}
    codes |= {text: codes[whole(text)] for column in columns for text in column.counts if whole(text) in codes}
    for entry in entries:
        entry["level"] = replace(entry["level"], codes=codes)
        if len(in_order) > clues.MOST_LEVELS:  # Each subject has words of its own, and one list cannot number them.
            del entry["level"]
