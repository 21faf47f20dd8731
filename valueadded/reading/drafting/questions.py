"""What `init` proposes and asks. A draft is a function of the folder and the answers, so it can be made again."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from valueadded.core.settings.reading import InitSettings
from valueadded.core.text import counted

NONE = "none"  # The answer that no column, file or value is meant.


@dataclass(frozen=True)
class Question:
    """A point that the files do not settle. Only the notes on its choices may quote a pupil's record."""

    files: Sequence[str]  # Those that it is about. With none, it is about the folder.
    topic: str  # It completes "What is ...?"
    choices: Mapping[str, str]  # Each answer, with a note such as a few of the column's values.
    proposal: str | None  # None where two answers are about as likely.
    doubtful: bool = False  # It is asked by itself, and not only listed for confirming.
    parse: Callable[[str], str] | None = None  # Reads an answer that is not a choice, or raises ValueError.
    stops_a_run: bool = True  # While it has no answer. Otherwise the run has a refusal of its own, or needs none.

    @property
    def key(self) -> str:
        """The name under which its answer is kept."""
        return ": ".join([*self.files[:1], self.topic])

    @property
    def scope(self) -> str:
        """Its files, in words."""
        first, *others = self.files or ["this folder"]
        return first + f" and {counted(len(others), 'other file')}" * bool(others)

    @property
    def text(self) -> str:
        """The question as a sentence."""
        return f"In {self.scope}, what is {self.topic}?"

    @property
    def with_choices(self) -> str:
        """The question, and the answers that it offers."""
        return self.text + f" It could be {' or '.join(self.choices)}." * bool(self.choices)

    def read(self, answer: str) -> str | None:
        """An answer as it is kept, or None if it is not one."""
        if answer in self.choices:
            return answer
        with suppress(ValueError):
            return self.parse(answer) if self.parse else None
        return None


class Interview:
    """The questions that one draft has raised, and the answers that the user has given."""

    def __init__(self, answers: Mapping[str, str] | None = None, earlier: InitSettings | None = None) -> None:
        """`answers` have been given now, and come before those of an `earlier` configuration."""
        self.answers, self._earlier = dict(answers or {}), earlier
        self.questions: dict[str, Question] = {}

    def ask(self, question: Question) -> str | None:
        """The user's answer, or else the proposal. None if there is neither."""
        self.questions[question.key] = question
        return self.answer_to(question) or question.proposal

    def answer_to(self, question: Question) -> str | None:
        """The user's answer, under the name of any of its files.

        An earlier one lapses if the proposal has changed since, because the file is then not the one that they saw.
        """
        keys = [question.key, *(f"{file}: {question.topic}" for file in question.files)]
        given = [self.answers[key] for key in keys if key in self.answers]
        if earlier := self._earlier:
            stands = (
                key for key in keys if earlier.proposed.get(key, earlier.answers.get(key)) == (question.proposal or "")
            )
            given += [earlier.answers[key] for key in stands if key in earlier.answers]
        return question.read(given[0]) if given else None

    @property
    def unsettled(self) -> list[Question]:
        """The questions that the user has not answered."""
        return [question for question in self.questions.values() if not self.answer_to(question)]

    @property
    def stops_a_run(self) -> list[Question]:
        """The questions with neither an answer nor a proposal, without which the files cannot be read."""
        return [question for question in self.unsettled if not question.proposal and question.stops_a_run]

    @property
    def answers_in_use(self) -> dict[str, str]:
        """The user's answers to this draft's questions."""
        return {key: answer for key, question in self.questions.items() if (answer := self.answer_to(question))}

    @property
    def overruled(self) -> dict[str, str]:
        """What was proposed, wherever the answer is something else. It is blank where nothing was."""
        proposals = {key: self.questions[key].proposal or "" for key in self.answers_in_use}
        return {key: proposal for key, proposal in proposals.items() if proposal != self.answers_in_use[key]}

    def confirm_proposals(self) -> None:
        """Take each proposal for the user's answer."""
        self.answers |= {question.key: question.proposal for question in self.unsettled if question.proposal}

    def as_settings(self, folder: str) -> dict[str, list[str]]:
        """The proposals and the open questions, as the section `[init]` of a folder's configuration holds them."""
        proposals: dict[str, list[str]] = {}
        for question in (question for question in self.unsettled if question.proposal):
            proposals.setdefault(question.scope, []).append(f"{question.topic} is {question.proposal}")
        return {
            "unconfirmed": [f"In {scope}, {'; '.join(own)}." for scope, own in proposals.items()],
            "unanswered": [how_to_answer(question, folder) for question in self.stops_a_run],
        }


def how_to_answer(question: Question, folder: str) -> str:
    """A question with its choices, and the command that answers it."""
    # Double quotation marks work in every shell, unless the text has something that a shell expands.
    key = shlex.quote(question.key) if set(question.key) & set('"$`\\!') else f'"{question.key}"'
    command = f"valueadded init {folder}"
    return (
        f"{question.with_choices} Answer it in a terminal with `{command}`, or run `{command} --answer {key} ANSWER`."
    )
