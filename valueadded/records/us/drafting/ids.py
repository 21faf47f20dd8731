"""Which of a file's several ids to read: one that the other files use, and that lasts from year to year."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product

import pandas as pd

from valueadded.reading.drafting.clues import POSSIBLE, Chooser, Clue, Weights
from valueadded.reading.drafting.drafts import Origin
from valueadded.reading.drafting.profiles import FileGroup, Profile, determines, grouped, overlap
from valueadded.reading.drafting.questions import Question
from valueadded.reading.summary_rows import summary_rows
from valueadded.reading.survey import Survey
from valueadded.records.us.drafting.clues import DISTRICT_ID, SCHOOL, SCHOOL_ID, SCHOOL_NAME, STUDENT_ID, TEACHER_ID

CLUES: dict[str, Clue] = {"student_id": STUDENT_ID, "teacher_id": TEACHER_ID, "school_id": SCHOOL_ID}
FOR_MATCHING, FOR_LASTING = 5.0, 4.0  # Each outweighs anything that a heading can say.
LEAST_OVERLAP = 0.3


class Ids:
    """The ids that each table has been given so far, and those that the other files offer."""

    def __init__(self, survey: Survey, groups: Sequence[FileGroup]) -> None:
        self._groups = groups
        self._known = {table: grouped(files) for table, files in survey.known.items()}
        self._chosen: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))

    def choose(self, name: str, table: str, column: Profile) -> None:
        """Note that a table takes an id from a column."""
        self._chosen[name][table] |= column.ids

    def weights(self, name: str, group: FileGroup, years: pd.Series | None = None) -> Weights:
        """The weight of each column that could be an id. `years` are those of the group's rows."""
        weights = CLUES[name].weights(group)
        if len(weights) < 2:
            return weights
        matches = [found for offer in self._offers(name, group) if (found := _relative(_shared(weights, offer)))]
        lasting = _relative({each: _years_each(each, years) for each in weights}) if years is not None else {}
        return {
            column: weight
            + FOR_MATCHING * sum(each[column] for each in matches) / max(len(matches), 1)
            + FOR_LASTING * lasting.get(column, 0)
            for column, weight in weights.items()
        }

    def if_shared(self, name: str, table: str, weights: Weights) -> Weights:
        """The same weights, but that a column is only offered if the other tables have none of its ids."""
        others = [ids for other, ids in self._chosen[name].items() if other != table]
        for other in (other for other in ("scores", "rosters") if other != table):
            if any(CLUES[name].weights(group) for group in self._known.get(other, ())):
                others += _every_column(self._known[other])
        return {
            column: weight
            if not others or any(overlap(column.ids, ids) >= LEAST_OVERLAP for ids in others)
            else POSSIBLE
            for column, weight in weights.items()
        }

    def _offers(self, name: str, group: FileGroup) -> list[list[set[str]]]:
        """For each other table or layout, the sets of ids of which it could be read by any one."""
        if chosen := self._chosen[name]:
            offers = [[ids] for ids in chosen.values()]
        else:
            others = (other for other in self._groups if other is not group)
            offers = [[column.ids for column in CLUES[name].weights(other)] for other in others]
        return offers + [_every_column(groups) for groups in self._known.values()]


def student_origin(chooser: Chooser, student: Profile) -> Origin:
    """The students' ids, less any rows of averages and any with no id, if the user agrees."""
    ids = pd.Series(list(student.counts), dtype="str")
    others = [*ids[summary_rows(ids)], *[""] * (student.filled < 1)]
    topic = f"a row whose {student.heading} is blank, or a word such as Average"
    is_left_out = others and chooser.leaves_out(topic, int(student.texts.isin(others).sum()), proposed=True)
    return Origin([student], skip=others if is_left_out else ())


def school_origin(chooser: Chooser, school: Profile) -> Origin:
    """The schools' ids, each after its district's if districts number their own."""
    names = [each for each in SCHOOL_NAME.weights(chooser.group) if each.says(SCHOOL)]
    return unique_ids(chooser, school, names, DISTRICT_ID.weights(chooser.group))


def unique_ids(chooser: Chooser, ids: Profile, names: Iterable[Profile], places: Iterable[Profile]) -> Origin:
    """A column of ids, joined to one of `places` if an id has several names, but only one in each place."""
    for name, place in product(names, places):
        joined = Origin([place, ids])
        if not determines(ids.texts, name.texts) and determines(joined.texts, name.texts):
            within, alone = f"its {place.heading}", "the whole file"
            topic = f"the place within which {ids.heading} is unique, since it has several of {name.heading}"
            question = Question(chooser.group.labels, topic, dict.fromkeys([within, alone], ""), within, True)
            return joined if chooser.required(question) == within else Origin([ids])
    return Origin([ids])


def _every_column(groups: Iterable[FileGroup]) -> list[set[str]]:
    return [column.ids for group in groups for column in group.columns]


def _shared(columns: Iterable[Profile], offer: Sequence[set[str]]) -> dict[Profile, float]:
    """How many of each column's ids are in the set that has most of them."""
    return {
        column: max((len(column.ids & ids) for ids in offer if overlap(column.ids, ids) >= LEAST_OVERLAP), default=0)
        for column in columns
    }


def _years_each(column: Profile, years: pd.Series) -> float:
    """In how many more years than one an id is found, on average."""
    pairs = pd.DataFrame({"id": column.texts, "year": years})[column.texts != ""].dropna().drop_duplicates()
    return float(len(pairs) / max(pairs["id"].nunique(), 1) - 1)


def _relative(evidence: dict[Profile, float]) -> dict[Profile, float]:
    """Each column's evidence as a share of the strongest, in thirds, since a few ids more or less show nothing."""
    most = max(evidence.values())
    return {column: round(3 * own / most) / 3 for column, own in evidence.items()} if most > 0 else {}
