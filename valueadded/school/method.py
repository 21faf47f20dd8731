"""England's median lines, as the shared machinery sees them."""

from valueadded.school.awards import score_awards
from valueadded.school.cohorts import find_cohorts
from valueadded.school.explain import SchoolExplainer
from valueadded.school.input_scores import input_scores
from valueadded.school.inputs import INPUTS, required_tables
from valueadded.school.left_out import list_left_out
from valueadded.school.lines import choose_lines
from valueadded.school.national import national_figures
from valueadded.school.output_scores import output_scores
from valueadded.school.pages import SchoolPages
from valueadded.school.scores import score_pupils, score_schools
from valueadded.school.settings import SchoolReports, SchoolSettings
from valueadded.school.simulate import simulate
from valueadded.school.validity import assess_schools, shrink_schools
from valueadded.school.years import SCHOOLS
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.dated import unmatched_schools
from valueadded.steps.method import Method

METHOD = Method(
    name="school",
    title="Median lines",
    summary="England's school value added of 2000 and 2004, and the same for any baseline and outcome.",
    results=SCHOOLS,
    inputs=INPUTS,
    requires=required_tables,
    notices=lambda tables, settings: unmatched_schools(tables, "institutions", "pupils", "progress"),
    steps=(
        score_awards,
        find_cohorts,
        output_scores,
        input_scores,
        choose_lines,
        score_pupils,
        national_figures,
        score_schools,
        shrink_schools,
        assess_schools,
    ),
    settings={"school": SchoolSettings, "reports": SchoolReports},
    defaults=packaged_defaults(__package__),
    pages=SchoolPages,
    explainer=SchoolExplainer,
    left_out=list_left_out,
    recorded=dict.fromkeys((*(each.table.name for each in INPUTS), "award_points"), 0),
    simulate=simulate,
)
