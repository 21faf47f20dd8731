"""The years that have growth percentiles, and the earlier tests that they look back to (D1)."""

from collections.abc import Iterator, Mapping

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, Stage
from valueadded.records.us.subjects import in_spring

# Far enough back for two earlier scores, even across three years without tests.
SIX_YEARS = tuple(range(-5, 1))


def tested_in_spring(scores: pd.DataFrame) -> pd.DataFrame:
    return scores[in_spring(scores) & scores["scale_score"].notna()]


def years_tested(scores: pd.DataFrame) -> set[tuple[str, int]]:
    return set(scores[["subject", "year"]].drop_duplicates().itertuples(index=False, name=None))


def earlier_tests(
    subject: str, year: int, tested: set[tuple[str, int]], prior_subjects: Mapping[str, str]
) -> Iterator[tuple[str, int]]:
    """The subject and year of each prior, the latest first. A year in which nobody sat that subject is stepped over."""
    wanted = prior_subjects.get(subject, subject)
    for earlier in range(year - 1, year + SIX_YEARS[0] - 1, -1):
        if (wanted, earlier) in tested:
            yield wanted, earlier
            wanted = prior_subjects.get(wanted, wanted)


def _compared_years(tables: InputRows, settings: Settings) -> Iterator[int]:
    """Those in which a cohort was tested before, and is either large enough to fit or may have baseline curves."""
    scores = tested_in_spring(tables["scores"][["subject", "grade", "year", "season", "scale_score"]])
    sizes, tested = scores.groupby(["subject", "grade", "year"]).size(), years_tested(scores)
    for (subject, grade, year), size in sizes.items():
        latest = next(earlier_tests(subject, year, tested, settings.percentiles.prior_subjects), None)
        if latest is not None:
            prior_subject, prior_year = latest
            in_both = min(size, sizes.get((prior_subject, grade - (year - prior_year), prior_year), 0))
            has_baseline = (tables["percentile_baseline"]["year"] <= year).any()
            if in_both >= (1 if has_baseline else settings.percentiles.min_students):
                yield year


COMPARED = Stage("percentiles", _compared_years)
