"""The checks that did not pass, as analysts read them and as leaders do."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import pandas as pd

from valueadded.core.catalog import Catalog
from valueadded.core.method import Method
from valueadded.core.publication import ALARM
from valueadded.reports.numbers import is_blank
from valueadded.reports.rendering import records, records_by

# A sentence that names a command, a setting, a column or a file is for whoever runs the program.
TECHNICAL = re.compile(r"`|valueadded|\b[a-z]\w*[_.][a-z]\w+")
SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z`])")
ASK_THE_ANALYST = "A check has cast doubt on the records behind them, and your analyst can say what it found."


def for_leaders(detail: str) -> str:
    """A warning as far as its first technical sentence. That gives the cause, and leaves the remedy to the analyst."""
    return " ".join(takewhile(lambda sentence: not TECHNICAL.search(sentence), SENTENCE_END.split(detail)))


@dataclass(frozen=True)
class FailedCheck:
    """One warning, note or alarm, with its years and the latest one's figures."""

    name: str
    method: Method | None  # None for a notice from reading the files, or a check on the publication.
    about: str
    detail: str
    years: str
    attention: str  # As in check_results, or blank for an ordinary warning.
    acknowledged: str  # The analyst's reasons.
    unacknowledged_years: list[int]

    @property
    def is_open_alarm(self) -> bool:
        """Whether it is an alarm that has not been acknowledged in every year that it has."""
        return self.attention == ALARM and bool(self.unacknowledged_years)

    @property
    def for_leaders(self) -> str:
        """What a leader is told. It is blank for a warning that is wholly about the configuration."""
        return for_leaders(self.detail) or ASK_THE_ANALYST * (self.attention == ALARM)

    @property
    def cause(self) -> str:
        """The first sentence of that, for a handout."""
        return SENTENCE_END.split(self.for_leaders)[0]


def failed_checks(catalog: Catalog, checks: pd.DataFrame) -> list[FailedCheck]:
    """Each check that did not pass, once. Notices from reading the files come first."""
    maker = {table: method for task, method in catalog.method_of.items() for table in task.outputs}
    failed = checks[~checks["passed"]].sort_values("data_year", kind="stable")
    failed = failed.sort_values("asset", key=lambda assets: assets.isin(list(catalog.tables)), kind="stable")
    return [
        FailedCheck(
            name,
            maker.get(asset),
            maker[asset].title if asset in maker else "The publication" if asset in catalog.tables else "Input files",
            rows[-1].detail,
            years=", ".join(str(row.data_year) for row in rows),
            attention="" if is_blank(rows[-1].attention) else rows[-1].attention,
            acknowledged=" ".join(dict.fromkeys(row.acknowledged for row in rows if not is_blank(row.acknowledged))),
            unacknowledged_years=[row.data_year for row in rows if is_blank(row.acknowledged)],
        )
        for (asset, name), rows in records_by(failed, "asset", "check").items()
    ]


def open_alarms(catalog: Catalog, checks: pd.DataFrame, method: Method | None) -> list[FailedCheck]:
    """The alarms that nobody has acknowledged. A district's do not bear on an English method, nor the reverse."""
    side = catalog.is_of_a_district
    alarms = (each for each in failed_checks(catalog, checks) if each.is_open_alarm)
    return [each for each in alarms if not (method and each.method) or side(each.method) == side(method)]


def not_ready(alarms: Sequence[FailedCheck]) -> str:
    """What a handout says while some alarms are open. With none it is blank."""
    causes = " ".join(dict.fromkeys(each.cause for each in alarms))
    return causes and f"These results are not ready to use, because the analyst has yet to look into this. {causes}"


def notices_by_school(catalog: Catalog, checks: pd.DataFrame) -> dict[str, list[str]]:
    """The notices from reading the files that affect particular schools, as their leaders are told them."""
    notices: dict[str, list[str]] = {}
    for notice in records(checks[~checks["asset"].isin(list(catalog.tables))].dropna(subset="measured")):
        schools = json.loads(notice.measured).get("schools", ())
        # One that concerns several schools may name the others, or their people.
        text = (for_leaders(notice.detail) if len(schools) == 1 else "") or ASK_THE_ANALYST
        for school in schools:
            notices[school] = list(dict.fromkeys([*notices.get(school, []), text]))
    return notices
