"""Putting `init`'s questions to someone at a terminal. What comes from their files is never taken for markup."""

from collections.abc import Callable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.prompt import Prompt
from rich.table import Column, Table
from rich.text import Text

from valueadded.reading.drafting.questions import Question
from valueadded.reading.drafting.summary import summarise
from valueadded.reading.starter import EVERY_METHOD, METHOD, Starter

HEADINGS = ("File", "Read for", "School", "Year", "Season", "Rows")


def interview(draft: Callable[[Mapping[str, str]], Starter], answers: Mapping[str, str]) -> Starter:
    """Show the files, ask about each doubtful point, and then have the rest confirmed together.

    Takes the function that drafts a configuration from answers, and those given as options. Returns the last draft.
    """
    console, answers = Console(stderr=True, highlight=False), dict(answers)
    starter = draft(answers)
    shown = _show_files(console, starter)
    asked: set[str] = set()
    while True:
        doubts = (each for each in starter.interview.unsettled if each.doubtful or not each.proposal)
        question = next((each for each in doubts if each.key not in asked), None) or _review(console, starter)
        if question is None:
            break
        asked.add(question.key)
        in_use = starter.interview.answer_to(question) or question.proposal
        if answer := _ask(console, question, in_use or (EVERY_METHOD if question.topic == METHOD else None)):
            answers[question.key] = starter.interview.answers[question.key] = answer
        if answer != in_use:
            starter = draft(answers)
    starter.interview.confirm_proposals()
    if summarise(starter.said, starter.waiting, starter.dataset) != shown:
        _show_files(console, starter)
    return starter


def _plain(text: str) -> Text:
    return Text("".join(character if character.isprintable() else " " for character in text))


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    table = Table(*(Column(each, overflow="fold") for each in headings), box=box.SIMPLE, show_header=any(headings))
    for row in rows:
        table.add_row(*map(_plain, row))
    return table


def _show_files(console: Console, starter: Starter) -> Sequence[Sequence[str]]:
    rows = summarise(starter.said, starter.waiting, starter.dataset)
    console.print(_table(HEADINGS, rows))
    return rows


def _ask(console: Console, question: Question, default: str | None) -> str | None:
    """The user's answer. Enter gives the default, or with none leaves the question open."""
    console.print(_plain(question.text), style="bold")
    # Choices are picked by their numbers, unless they are numbers themselves.
    is_typed = not question.choices or any(map(str.isdecimal, question.choices))
    numbered = {} if is_typed else {str(number): each for number, each in enumerate(question.choices, start=1)}
    rows = [(str(at) * bool(numbered), *pair) for at, pair in enumerate(question.choices.items(), start=1)]
    console.print(_table(["", "", ""], rows) if any(question.choices.values()) or numbered else "")
    how = "Type a number" + ", or another answer" * bool(question.parse) if numbered else "Type it"
    prompt = _plain(f"{how}. Enter {f'gives {default}' if default else 'leaves it open'}")
    while typed := Prompt.ask(prompt, console=console).strip():
        if answer := question.read(numbered.get(typed, typed)):
            return answer
        console.print(_plain(f"{typed} is not an answer to this question."))
    return default


def _review(console: Console, starter: Starter) -> Question | None:
    """Show every proposal and answer. Returns the one that the user wants to change, or None if all are right."""
    scopes = [question.scope for question in starter.interview.questions.values()]
    questions = sorted(starter.interview.questions.values(), key=lambda question: scopes.index(question.scope))
    if not questions:
        return None
    rows, last_scope = [], ""
    for number, question in enumerate(questions, start=1):
        answer = starter.interview.answer_to(question) or question.proposal
        rows += [("", f"In {question.scope}:", "", "")] * (question.scope != last_scope)
        rows.append((str(number), f"  {question.topic}", answer or "(open)", question.choices.get(answer or "", "")))
        last_scope = question.scope
    console.print(_table(["", "What", "Is", "Such as"], rows))
    prompt = "Press Enter to confirm all of these, or type the number of one to change"
    numbered = {str(number): question for number, question in enumerate(questions, start=1)}
    while (typed := Prompt.ask(prompt, console=console).strip().lower()) not in ("", "y", "yes"):
        if typed in numbered:
            return numbered[typed]
    return None
