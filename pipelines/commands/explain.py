"""valueadded explain"""

from argparse import Namespace

from pipelines.handing_out import pupil_names
from pipelines.terminal import say
from valueadded.audit.explain import PUPIL_RECORD, explain
from valueadded.audit.records import as_json_text
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import Contents
from valueadded.store.published import Publication
from valueadded.store.writing import write_files


def main(options: Namespace) -> int:
    """Print or write the account of one teacher, school or student. Returns the exit status."""
    out = OutputFolder(options.out)
    kind = next(kind for kind in ("teacher", "school", "student") if getattr(options, kind) is not None)
    publication = Publication.of_year(out, options.year, CATALOG)
    answer = explain(publication, kind, getattr(options, kind), pupil_names(options, publication, out, options.html))
    if options.html:
        if options.html.suffix.lower() not in (".html", ".htm"):
            raise UsageError("--html needs the name of a file that ends in .html, such as appeal.html.")
        write_files([(options.html, answer.as_html())], Contents("an explanation", pupil_records=True), say)
        say(f"Wrote {options.html}. {PUPIL_RECORD}")
    if options.json:
        print(as_json_text(answer.data))
    elif not options.html:
        print(answer.as_text())
    return 0
