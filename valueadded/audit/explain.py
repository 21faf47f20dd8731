"""Every method's account of one teacher, school or student, as JSON, text or a page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from valueadded.audit.blocks import Block, Heading, Rows, as_lines
from valueadded.audit.hooks import Explanation
from valueadded.audit.records import Records
from valueadded.core import __version__
from valueadded.core.errors import ValueAddedError
from valueadded.core.method import Method
from valueadded.reports.numbers import school_year
from valueadded.reports.rendering import render
from valueadded.reports.shown import headline_first
from valueadded.store.published import Publication

PUPIL_RECORD = "This can name pupils, so treat it as a pupil record."
UNKNOWN = {
    "teacher": "No teacher {id!r} is on the rosters behind {year}'s results.",
    "school": "There is no result for school {id!r} in {year}.",
    "student": "No student or pupil {id!r} is in the records behind {year}'s results.",
}


@dataclass(frozen=True)
class Answer:
    """Every method's explanation of one teacher, school or student."""

    title: str
    data: dict[str, Any]
    explanations: list[tuple[Method, Explanation]]  # The headline comes first.

    def chapters(self) -> Iterator[tuple[str, Explanation | None, list[Block]]]:
        """Each one's title, the explanation whose results open it, and the rest."""
        for method, found in self.explanations:
            if found.results or found.arithmetic:
                yield method.title, found, list(found.arithmetic)
        for method, found in self.explanations:
            if found.detail:
                yield f"The records behind it: {method.title}", None, list(found.detail)
        source = self.data["provenance"]
        published = f"This is publication {source['publication'][:12]}, of {source['published_at'][:10]}."
        files = Rows(["file", "sha256"], (file.values() for file in source["files"]))
        yield "Sources", None, [f"{published} Rows are numbered as in these files.", files]

    def as_text(self) -> str:
        """The answer for a terminal."""
        lines = [f"{self.title}. {PUPIL_RECORD}"]
        for title, found, blocks in self.chapters():
            lines += [f"\n== {title} ==", *map(str, found.results if found else ()), *as_lines(blocks)]
        return "\n".join(lines)

    def as_html(self) -> bytes:
        """The answer as one self-contained page."""
        kinds = {Heading: "heading", Rows: "rows", str: "text"}
        chapters = [
            (title, found.results if found else (), [(kinds[type(block)], block) for block in blocks])
            for title, found, blocks in self.chapters()
        ]
        return render(
            "explanation.html",
            title=self.title,
            warning=PUPIL_RECORD,
            chapters=chapters,
            version=__version__,
        )


def explain(publication: Publication, kind: str, identifier: str) -> Answer:
    """`kind` is "teacher", "school" or "student"."""
    records, year = Records(publication), publication.year
    data: dict[str, Any] = {"year": year, f"{kind}_id": identifier}
    found: dict[Method, Explanation] = {}
    on = publication.catalog.switched_on(publication.settings)
    for method in publication.catalog.methods.values():
        if method.explainer:
            data |= {key: [] for key in method.explainer.always.get(kind, ())}
            if method in on and (own := getattr(method.explainer(records, data), kind)(identifier)):
                found[method] = own
                data |= own.data
    if not found:
        raise ValueAddedError(f"{UNKNOWN[kind].format(id=identifier, year=year)} Ids keep their leading zeros.")
    data["provenance"] = records.provenance()
    ordered = [(method, found[method]) for method in headline_first(found, publication.settings)]
    return Answer(f"{kind.capitalize()} {identifier}, results for {school_year(year)}", data, ordered)
