"""valueadded explain"""

from argparse import Namespace

from valueadded.audit.explain_school import explain_school
from valueadded.audit.explain_teacher import explain_teacher
from valueadded.audit.records import Records, as_json_text
from valueadded.audit.wording import school_text, teacher_text
from valueadded.methods import CATALOG
from valueadded.store.folder import OutputFolder
from valueadded.store.published import Publication


def main(options: Namespace) -> int:
    records = Records(Publication.of_year(OutputFolder(options.out), options.year, CATALOG))
    if options.teacher is not None:
        found, as_text = explain_teacher(records, options.teacher), teacher_text
    else:
        found, as_text = explain_school(records, options.school), school_text
    print(as_json_text(found) if options.json else "\n".join(as_text(found)))
    return 0
