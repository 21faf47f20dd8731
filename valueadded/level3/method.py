"""16–18 value added, as the shared machinery sees it."""

from valueadded.england.method import METHOD as ENGLAND
from valueadded.level3.differences import list_differences
from valueadded.level3.entries import score_entries
from valueadded.level3.explain import Level3Explainer
from valueadded.level3.inputs import INPUTS, required_tables
from valueadded.level3.left_out import list_left_out
from valueadded.level3.pages import Level3Pages
from valueadded.level3.results import add_up_entries
from valueadded.level3.settings import Level3Settings
from valueadded.level3.simulate import simulate
from valueadded.level3.years import SIXTH_FORM
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.method import Method

METHOD = Method(
    name="level3",
    title="16–18 value added",
    summary="England's measure of progress in A levels and vocational qualifications, from 2024.",
    results=SIXTH_FORM,
    results_need="16-18 value added needs level3_entries and the national workbook.",
    builds_on=(ENGLAND,),
    inputs=INPUTS,
    requires=required_tables,
    steps=(score_entries, add_up_entries, list_differences),
    settings={"level3": Level3Settings},
    defaults=packaged_defaults(__package__),
    left_out=list_left_out,
    recorded=dict.fromkeys((each.table.name for each in INPUTS), 0),
    simulate=simulate,
    pages=Level3Pages,
    explainer=Level3Explainer,
)
