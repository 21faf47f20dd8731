"""What a trial found, in sentences and as a page."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from valueadded.catalog import CATALOG
from valueadded.core import __version__
from valueadded.reports.numbers import share, signed, whole
from valueadded.reports.rendering import Part, pivot, records
from valueadded.trial import summary as groups
from valueadded.trial.dealing import ARRIVALS, DEALINGS, IN_PROGRAMS, LOT, PLACEBO, TRACKED
from valueadded.trial.running import Trial

# The groups that each dealing is there to test.
TESTED = {
    LOT: groups.BY_POVERTY,
    TRACKED: groups.TRACKS,
    IN_PROGRAMS: tuple(groups.PROGRAM_GROUPS.values()),
    ARRIVALS: (groups.MANY_ARRIVALS,),
}
NOTABLE_BIAS, CLEAR_BIAS = 0.02, 3.0  # In z-scores, and in standard errors.


def _tested(summary: pd.DataFrame) -> pd.DataFrame:
    pairs = [(dealing, group) for dealing, own in TESTED.items() for group in own]
    return pd.DataFrame(pairs, columns=["dealing", "group"]).merge(summary)


def findings(trial: Trial, summary: pd.DataFrame) -> Iterator[str]:
    """A few sentences on each method's results."""
    # Among a few schools, the luck of their own effects can undo the gap that was added.
    gaps = groups.gaps_seen(summary).query("level == 'teacher' and true > @NOTABLE_BIAS")
    for method in trial.methods:
        rows = summary[(summary["level"] == "teacher") & (summary["method"] == method)]
        totals = rows[(rows["group"] == groups.ALL) & rows["dealing"].isin(list(TESTED))]
        if totals.empty:
            yield f"{CATALOG.methods[method].title}: it gave no results, as these data are too few for it."
            continue
        held = np.average(totals["coverage"], weights=totals["n_results"])
        leaning = _tested(rows).loc[
            lambda own: abs(own["bias"]) > np.maximum(NOTABLE_BIAS, CLEAR_BIAS * own["bias_se"])
        ]
        leans = ", ".join(f"{row.group} {signed(row.bias)}" for row in records(leaning))
        yield (
            f"{CATALOG.methods[method].title}: its ranges held the true effect for {share(held)} of "
            f"{whole(totals['n_results'].sum())} invented teachers' results. "
            + (f"It is clearly biased for: {leans}." if leans else f"No group has a clear bias above {NOTABLE_BIAS}.")
            + "".join(
                f" Where teaching in the poorest schools was really {gap.true:.2f} worse, it saw {gap.seen:z.2f}."
                for gap in records(gaps[gaps["method"] == method])
            )
        )


def trial_page(trial: Trial, summary: pd.DataFrame) -> bytes:
    """The bytes of a trial's page, from its summary."""
    teachers, tested = summary[summary["level"] == "teacher"], _tested(summary)
    totals = summary[(summary["group"] == groups.ALL) & (summary["dealing"] != PLACEBO)]
    large = teachers[(teachers["dealing"] == LOT) & teachers["group"].isin(groups.BY_TRUTH)]
    context = {
        "version": __version__,
        "trial": trial,
        "findings": list(findings(trial, summary)),
        "dealings": {name: DEALINGS[name] for name in trial.dealings},
        "untried": [name for name in DEALINGS if name not in trial.dealings],
        "titles": {name: CATALOG.methods[name].title for name in trial.methods},
        "coverage": {level: pivot(records(rows), ["dealing"], "method") for level, rows in totals.groupby("level")},
        "bias": {level: pivot(records(rows), ["group"], "method") for level, rows in tested.groupby("level")},
        "reach": max(0.1, abs(tested["bias"]).max()),
        "placebo": pivot(records(teachers[teachers["dealing"] == PLACEBO]), ["group"], "method"),
        "turnarounds": records(summary.query("level == 'school' and group == @groups.TURNED_AROUND")),
        "gaps": pivot(records(groups.gaps_seen(summary)), ["level"], "method"),
        "large": pivot(records(large), ["group"], "method"),
    }
    return Part(Path(__file__).parent / "templates", "trial.html", context).__html__().encode()
