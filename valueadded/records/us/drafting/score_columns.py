"""Which columns of a file hold scale scores, for which subject and sitting, and which others go with each."""

import re
from dataclasses import dataclass

from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, Chooser, Clue, Weights
from valueadded.reading.drafting.profiles import NEARLY_ALL, FileGroup, Profile
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.mentions import PART_OF, SEASONS, SUBJECTS, Mentions, as_a_subject, as_tested
from valueadded.records.us.subjects import ELA_AND_MATH

# A heading with other words than these names something narrower than a subject, such as vocabulary.
EXPECTED_WORDS = "|".join(
    [
        r"\w*scale\w*|score|\w*ss\b|rit|overall|total|composite|unified|test|numeric",
        r"language arts|studies|grade \d+|20\d\d",
        *(rf"(?:{pattern})\w*" for pattern in (*SUBJECTS.values(), *SEASONS.values())),
    ]
)
FOR_EACH_OTHER_WORD, MOST_OTHER_WORDS = -0.3, 3
FOR_EACH_SHARED_MENTION = 2.0
UNSETTLED = "unsettled"
NOTHING = Mentions(None, None, None, None)


@dataclass(frozen=True)
class ScoreColumn:
    """A column of scale scores, and what its heading says of them."""

    column: Profile
    mentions: Mentions

    def companions(self, clue: Clue, group: FileGroup) -> Weights:
        """The columns of a kind that could go with this one. One whose heading mentions another subject does not."""
        weights = {}
        for column, weight in clue.weights(group).items():
            theirs = Mentions.in_heading(column.heading)
            theirs = theirs if self.mentions.number else theirs._replace(number=None)
            said = [(ours, own) for ours, own in zip(self.mentions, theirs, strict=True) if own]
            if all(ours == own or (ours, own) == ("reading", "ela") for ours, own in said):
                weights[column] = weight + FOR_EACH_SHARED_MENTION * len(said)
        return weights

    def topic(self, what: str, weights: Weights) -> str:
        """A question's topic. It names the subject or the sitting only if the likeliest heading does."""
        best = max(weights, key=lambda column: weights[column], default=None)
        is_own = best and Mentions.in_heading(best.heading)._replace(number=self.mentions.number) != NOTHING
        return f"the column of the {what}" + f" for {self.mentions}" * bool(is_own and str(self.mentions))


def score_weights(group: FileGroup) -> Weights:
    """The weight of each column that could hold scale scores."""
    weights = {}
    for column, weight in clues.SCALE_SCORE.weights(group).items():
        n_other_words = min(len(re.sub(EXPECTED_WORDS, "", column.words).split()), MOST_OTHER_WORDS)
        is_small = clues.could_be_percentiles(column) and not column.says("scale")
        weights[column] = max(weight + FOR_EACH_OTHER_WORD * n_other_words - (LIKELY / 3) * is_small, POSSIBLE)
    return weights


def choose_scores(chooser: Chooser, subjects_in_rows: bool) -> tuple[list[ScoreColumn], list[Profile]]:
    """The columns of scores to read, and the others that nobody has accounted for."""
    numbers = (column for column in chooser.group.columns if clues.SCALE_SCORE.values(column))
    weights = score_weights(chooser.group) or dict.fromkeys(numbers, POSSIBLE)
    likely = {column: weight for column, weight in weights.items() if weight > 2 * POSSIBLE}
    mentions = _telling_mentions(likely)
    plain = [column for column in likely if not mentions[column].subject]
    named = {as_tested(subject) for each in mentions.values() if (subject := each.subject)}
    # Beside an overall score, a column that names a subject holds a part of it.
    is_overall = bool(plain) and max(likely[each] for each in plain) >= max(likely.values())
    one_subject = not named or (bool(plain) and subjects_in_rows) or (is_overall and not named >= set(ELA_AND_MATH))

    rivals: dict[Mentions, Weights] = {}
    for column in plain if one_subject else (column for column in likely if column not in plain):
        own = mentions[column]
        if not _is_part_of_another(column, mentions):
            rivals.setdefault(own, {})[column] = likely[column]
    scores = []
    for own, candidates in (rivals or {NOTHING: weights}).items():
        topic = "the column of the scale score" + f" for {own}" * (own != NOTHING)
        if chosen := chooser.column(topic, candidates, "scale_score", needed=True):
            scores.append(ScoreColumn(chosen, own))
    strays = [] if one_subject else [each for each in plain if clues.lookalike_in_scores(each.heading, ())]
    return _with_strays(chooser, scores, strays)


def _telling_mentions(weights: Weights) -> dict[Profile, Mentions]:
    """What each heading says. Beside a column with no year, one with a year holds an earlier score, and is dropped."""
    mentions = {column: Mentions.in_heading(column.heading) for column in weights}
    undated = {own.subject for own in mentions.values() if not own.year}
    for column in [column for column, own in mentions.items() if own.year and own.subject in undated]:
        del mentions[column], weights[column]
    if len({own.number for own in mentions.values()} - {None}) < 2:
        return {column: own._replace(number=None) for column, own in mentions.items()}
    for column in [column for column, own in mentions.items() if not own.number]:  # It repeats one of the sittings.
        del mentions[column], weights[column]
    return mentions


def _is_part_of_another(column: Profile, mentions: dict[Profile, Mentions]) -> bool:
    """Whether its subject is part of one that the same rows have a score in, as reading is of English."""
    whole = mentions[column]._replace(subject=PART_OF.get(mentions[column].subject or "", ""))
    others = (other for other, theirs in mentions.items() if theirs == whole)
    return any((other.texts != "")[column.texts != ""].mean() >= NEARLY_ALL for other in others)


def _with_strays(
    chooser: Chooser, scores: list[ScoreColumn], strays: list[Profile]
) -> tuple[list[ScoreColumn], list[Profile]]:
    """Among subjects' columns, one that names no subject is read only if the user names it."""
    unsettled = []
    for column in strays:
        choices = {UNSETTLED: f"leave it unread, with a warning ({column.examples})", NONE: "it is not needed"}
        question = Question(
            chooser.group.labels, f"the subject of {column.heading}", choices, UNSETTLED, True, as_a_subject
        )
        if (answer := chooser.required(question)) == UNSETTLED:
            unsettled.append(column)
        elif answer != NONE:
            scores.append(ScoreColumn(column, NOTHING._replace(subject=answer)))
    return scores, unsettled
