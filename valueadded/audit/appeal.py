"""The two sheets that open a teacher's appeal: the headline method's summary, with what their rating adds to it."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

from valueadded.audit.blocks import Rows
from valueadded.audit.hooks import Explanation, Summary
from valueadded.core.method import Method
from valueadded.core.publication import CHECK_RESULTS
from valueadded.reports.results import VERDICT_WORDS, Result
from valueadded.reports.warnings import not_ready, open_alarms
from valueadded.store.published import Publication

SHORTEST_COLUMN = 12
MOST_IN_COLUMNS = (110, 200)  # The students whom a sheet holds in two columns, and in three.


def opening(
    publication: Publication, explanations: Sequence[tuple[Method, Explanation]], rating: Mapping[str, Any]
) -> Summary | None:
    """The summary by the method of a teacher's `rating`, or why they have none.

    A leaver has no row of the ratings, and nor has anyone in an earlier release. They get the first summary there is.
    """
    summaries = {method.name: found.summary for method, found in explanations if found.summary}
    summary = summaries.get(rating["method"]) if rating else next(iter(summaries.values()), None)
    if rating and rating["value_added"] is None:
        return Summary([Result("No result", None, sentence=rating["reason"])])
    if summary is None:
        return None
    alarm = not_ready(open_alarms(publication.catalog, publication.load(CHECK_RESULTS.name), explanations[0][0]))
    is_a_mean = rating and (len(summary.results) > 1 or summary.results[0].unit != rating["unit"])
    return replace(
        summary,
        steps=[*summary.steps, _on_file(rating, summary.results[0])] if is_a_mean else summary.steps,
        cautions=list(filter(None, (alarm, rating.get("caution")))),
    )


def _on_file(rating: Mapping[str, Any], like: Result) -> str:
    """The last step for a method that gives several results. The rating is written as `like` is."""
    mean = replace(
        like, value=rating["value_added"], lower=rating["lower"], upper=rating["upper"], decimals=max(1, like.decimals)
    )
    with_range = f", in a range from {mean.range}" * bool(mean.range)
    return (
        "Your district keeps one rating on file. It is the mean of these results and of the ends of their ranges, "
        f"weighted by their students: {mean.figure} {rating['unit']}{with_range}. That is "
        f"{VERDICT_WORDS[rating['verdict']]}."
    )


def class_lists(summary: Summary, names: Mapping[str, Mapping[str, str]]) -> list[list[tuple[str, Rows]]]:
    """The students by name, in columns of one length, so that a specialist's still fit on the second sheet."""
    listed = [
        (heading, row)
        for heading, rows in summary.students.items()
        for row in sorted(rows.with_names(names, keep_ids=False).rows)
    ]
    length = max(SHORTEST_COLUMN, math.ceil(len(listed) / (2 + bisect_left(MOST_IN_COLUMNS, len(listed)))))
    return [
        [
            (heading, Rows(summary.students[heading].headings, (row for _, row in own)))
            for heading, own in groupby(listed[at : at + length], key=itemgetter(0))
        ]
        for at in range(0, len(listed), length)
    ]
