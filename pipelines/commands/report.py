"""valueadded report"""

from argparse import Namespace
from pathlib import Path

from pipelines.terminal import say
from valueadded.audit.teacher_reports import write_teacher_reports
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.core.text import counted, file_stem
from valueadded.methods.percentiles.student_list import write_student_list
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import is_our_page, require_replaceable
from valueadded.store.published import Publication


def main(options: Namespace) -> int:
    """Write teachers' reports, or a school's list of students. Returns the exit status."""
    out = OutputFolder(options.out)
    publication = Publication.of_year(out, options.year, CATALOG)
    if options.students:
        return _list_students(publication, out, options)
    folder = out.teacher_reports / str(options.year)
    if options.school is not None:  # These hold one school's classes alone, so they must not replace the full ones.
        folder /= f"school-{file_stem(options.school)}"
    folder = options.to or folder
    require_outside_publications(out, folder, "--to")
    written = set()
    for path in write_teacher_reports(publication, folder, options.teacher, options.school):
        written.add(path)
        print(path)
    if options.teacher is None:
        say(f"Wrote {counted(len(written), 'report')}. Teachers with no result get none.")
    if options.teacher is None and (stale := set(filter(_is_a_report, set(folder.glob("*.html")) - written))):
        if options.to:  # The user's own folder may hold other years' reports.
            say(f"Warning: {folder} also holds {counted(len(stale), 'older page')}, such as {min(stale).name}.")
        else:
            (folder / "withdrawn").mkdir(exist_ok=True)
            for path in stale:
                require_replaceable(folder / "withdrawn" / path.name, is_our_page)
                path.replace(folder / "withdrawn" / path.name)
            say(f"Moved {counted(len(stale), 'report')} of teachers with no result now to {folder / 'withdrawn'}.")
    return 0


def _list_students(publication: Publication, out: OutputFolder, options: Namespace) -> int:
    if options.school is None:
        raise UsageError("--students lists one school's students, so it needs --school ID.")
    folder = options.to or out.student_lists / str(options.year)
    require_outside_publications(out, folder, "--to")
    print(*write_student_list(publication, options.school, folder), sep="\n")
    say("These are pupil records. Share them only with those who may see the students' scores.")
    return 0


def _is_a_report(path: Path) -> bool:
    return path.is_file() and is_our_page(path) and b"<title>Teacher Data Report" in path.read_bytes()


def require_outside_publications(out: OutputFolder, path: Path, option: str) -> None:
    """Refuse the path of an option if it lies in a published or superseded year."""
    published = (out.superseded, *map(out.year, out.years_on_disk()))
    if any(path.resolve().is_relative_to(folder.resolve()) for folder in published):
        raise UsageError(f"{option} must lie outside the published years, which never change.")
