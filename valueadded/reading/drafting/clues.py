"""Weighing which of a file's columns holds something, and putting the choice to the user."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from valueadded.core.text import counted, fold
from valueadded.reading.drafting.profiles import FileGroup, Profile
from valueadded.reading.drafting.questions import NONE, Interview, Question

Weights = dict[Profile, float]

LIKELY = 2.0  # The weight of a column whose heading and values both fit.
WEAK = 1.2  # That of one which is proposed for want of a better, and asked about.
POSSIBLE = 0.5  # That of one which is offered, and never proposed.
AS_LIKELY = 0.25  # Two weights this close do not tell their columns apart.
RIVAL = 1.5  # The user is asked about any choice that is won by less.
MOST_CHOICES = 8
LEFT_OUT, KEPT = "left out", "kept"


@dataclass(frozen=True)
class Clue:
    """How one kind of column is known. The patterns are for `Profile.says`."""

    like: str
    unlike: str = "^$"
    values: Callable[[Profile], bool] = lambda profile: True
    better: Mapping[str, float] = field(default_factory=dict, hash=False)  # What each pattern adds to the weight.
    by_values_alone: Callable[[Profile], float] = lambda profile: 0.0  # The weight where the heading says nothing.

    def weights(self, group: FileGroup) -> Weights:
        """The weight of each column that could be of this kind."""
        found = {column: self._weight(column) for column in group.columns if not column.says(self.unlike)}
        return {column: weight for column, weight in found.items() if weight > 0}

    def _weight(self, column: Profile) -> float:
        weight = LIKELY if column.says(self.like) else self.by_values_alone(column)
        if not weight or not self.values(column):
            return 0.0
        return max(POSSIBLE, weight + sum(more for pattern, more in self.better.items() if column.says(pattern)))


class Unsettled(Exception):
    """Some files cannot be drafted until a question is answered, or the answer was that they lack what is needed."""

    def of_table(self, table: str) -> str:
        """What to say of the files."""
        return f"not read yet. It looks like {table}, but {self}."


@dataclass(frozen=True)
class Chooser:
    """Puts the choices about one group of files to the user."""

    group: FileGroup
    interview: Interview

    def column(
        self,
        topic: str,
        weights: Weights,
        name: str = "",
        needed: bool = False,
        alike: Callable[[Profile, Profile], bool] = Profile.equals,
    ) -> Profile | None:
        """The column that holds something, or None. A column that is headed `name`, and has no rival, is a fact.

        Columns that are `alike` are no rivals, as either would do. Where two others are about as likely, nothing is
        proposed for what is `needed`, and no column for anything else.
        """
        if not weights:
            return self._named_unasked(topic)
        best, *others = sorted(weights, key=lambda column: -weights[column])[:MOST_CHOICES]
        rivals = [each for each in others if weights[each] > weights[best] - RIVAL and not alike(best, each)]
        if fold(best.heading) == fold(name) and not rivals:
            return best
        is_tie = any(weights[each] > weights[best] - AS_LIKELY for each in rivals)
        is_clear = weights[best] > 2 * POSSIBLE and not is_tie
        choices = {each.heading: each.examples for each in (best, *others)} | {NONE: "no column"}
        question = Question(
            self.group.labels,
            topic,
            choices,
            best.heading if is_clear else None if needed else NONE,
            doubtful=bool(rivals) or weights[best] < LIKELY,
            parse=lambda heading: self.group.column(heading).heading,
        )
        return None if (answer := self.required(question)) == NONE else self.group.column(answer)

    def _named_unasked(self, topic: str) -> Profile | None:
        """The column that the user has named, where none looked likely enough to ask about."""
        question = Question(self.group.labels, topic, {}, None, parse=lambda each: self.group.column(each).heading)
        return self.group.column(self.required(question)) if self.interview.answer_to(question) else None

    def needed_column(
        self, topic: str, weights: Weights, name: str, alike: Callable[[Profile, Profile], bool] = Profile.equals
    ) -> Profile:
        """The same, for a column without which the files cannot be read. If none is like it, all are offered."""
        weights = weights or dict.fromkeys(self.group.columns, POSSIBLE)
        if not (column := self.column(topic, weights, name, needed=True, alike=alike)):
            raise Unsettled(f"no column gives {topic}")
        return column

    def id_column(self, who: str, weights: Weights, name: str) -> Profile:
        """The column of a needed id. Two kinds of id that pair off would do equally well."""
        return self.needed_column(f"the column of the {who}'s id", weights, name, Profile.corresponds_to)

    def leaves_out(self, topic: str, n_rows: int, proposed: bool) -> bool:
        """Whether some rows are to be left out. The user is always asked."""
        choices = {LEFT_OUT: counted(n_rows, "row"), KEPT: ""}
        return (
            self.required(Question(self.group.labels, topic, choices, LEFT_OUT if proposed else KEPT, True)) == LEFT_OUT
        )

    def all_required(self, questions: Sequence[Question]) -> list[str]:
        """The answers to several questions. All are raised, even if the first has no answer."""
        for question in questions:
            self.interview.ask(question)
        return list(map(self.required, questions))

    def required(self, question: Question) -> str:
        """The answer to a question, or its proposal. It raises `Unsettled` if there is neither."""
        if (answer := self.interview.ask(question)) is None:
            raise Unsettled(f"a question has no answer: {question.topic}")
        return answer
