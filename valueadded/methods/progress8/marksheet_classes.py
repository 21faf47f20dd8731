"""Which of a marksheet's columns gives the teaching group in each subject."""

import re
from collections.abc import Iterable

from valueadded.core.text import fold
from valueadded.methods.progress8.marksheet_columns import title_in
from valueadded.methods.progress8.marksheet_names import says
from valueadded.methods.progress8.qualifications import kind_named, subject_named
from valueadded.methods.progress8.subjects import COMBINED_SCIENCE, SEPARATE_SCIENCES

ITS_LABEL = r" (?:code|name|id|no|number)"
CLASS = rf"(?:teaching )?(?:class|classes|sets?|groups?|grp)(?:{ITS_LABEL})?"
SCHOOL_YEAR = r"\b20\d\d ?[-–/] ?(20)?\d\d\b"
OF_AN_EARLIER_YEAR = r"y(ea)?r? ?([7-9]|10)"
# One class is usually taught all of these.
TAUGHT_AS = {
    **dict.fromkeys(("english", "eng", "en"), ("English Language", "English Literature")),
    **dict.fromkeys(("science", "sci", "sc"), (*SEPARATE_SCIENCES, COMBINED_SCIENCE)),
    "ma": ("Mathematics",),
}
NO_SUBJECT = (
    r"reg[a-z]*|tutor|form|house|y(ea)?r?|nc|age|ethnic[a-z]*|prior|pa|ks ?2|ability|attainment|sen[d]?|focus"
    r"|vulnerable|intervention|target|pupil|student|pp|eal"
)


def subject_taught(heading: str) -> str | None:
    """What a heading such as `Maths Set` or `Class: French` calls the subject, if it could be of teaching groups."""
    found = re.fullmatch(rf"(?i)(.+?)\W+\(?{CLASS}\)?|{CLASS}\W+(.+)", title_in(heading))
    return (found[1] or found[2]) if found and not says(OF_AN_EARLIER_YEAR, heading) else None


def class_columns(title: str, headings: Iterable[str]) -> list[str]:
    """The headings that could give the teaching groups of the results with a title, of those that fit it best."""
    taught = {heading: own for heading in headings if (own := subject_taught(heading))}
    name, kind = subject_named(title).name, kind_named(title)
    by_title = [heading for heading, own in taught.items() if fold(own) == fold(title)]
    by_subject = [
        heading
        for heading, own in taught.items()
        if subject_named(own).name == name and kind_named(own) in (None, kind)
    ]
    return (
        by_title or by_subject or [heading for heading, own in taught.items() if name in TAUGHT_AS.get(fold(own), ())]
    )


def without_second_labels(headings: list[str]) -> list[str]:
    """Some headings, less any such as `Art Class ID` that only labels again the groups of one such as `Art Class`."""
    return [
        each for each in headings if not any(re.fullmatch(f"(?i){re.escape(own)}{ITS_LABEL}", each) for own in headings)
    ]


def names_no_subject(heading: str) -> bool:
    """Whether a heading is only `Class`, `Set` or the like."""
    return bool(re.fullmatch(CLASS, heading.strip(), re.IGNORECASE))


def seems_of_a_subject(heading: str) -> bool:
    """Whether a heading seems to give a subject's teaching groups, and not a form or a kind of pupil."""
    taught = subject_taught(re.sub(SCHOOL_YEAR, "", heading))  # One with a year is never read, as it may be an old one.
    return taught is not None and not says(NO_SUBJECT, taught)
