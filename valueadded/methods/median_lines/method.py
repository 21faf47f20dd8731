"""England's median lines, as the shared machinery sees them."""

from valueadded.core.dated import unmatched_schools
from valueadded.core.method import Method
from valueadded.core.settings.loading import packaged_defaults
from valueadded.methods.median_lines.awards import output_scores, score_awards
from valueadded.methods.median_lines.cohorts import find_cohorts
from valueadded.methods.median_lines.explain import SchoolExplainer
from valueadded.methods.median_lines.input_scores import input_scores
from valueadded.methods.median_lines.inputs import INPUTS, required_tables
from valueadded.methods.median_lines.lines import choose_lines
from valueadded.methods.median_lines.measure import SCORE
from valueadded.methods.median_lines.pages import SchoolPages
from valueadded.methods.median_lines.scores import national_figures, score_pupils, score_schools
from valueadded.methods.median_lines.settings import SchoolReports, SchoolSettings
from valueadded.methods.median_lines.simulate import simulate
from valueadded.methods.median_lines.tables import SCHOOLS
from valueadded.methods.median_lines.validity import assess_schools, shrink_schools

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
    measures=(SCORE,),
    main_tables={
        "school_value_added": "Keep one measure. Each row is then one school.",
    },
    pages=SchoolPages,
    explainer=SchoolExplainer,
    recorded=dict.fromkeys((*(each.table.name for each in INPUTS), "award_points"), 0),
    simulate=simulate,
    is_superseded=True,
)
