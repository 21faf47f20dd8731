"""Student growth percentiles, as the shared machinery sees them."""

from valueadded.core.method import Method
from valueadded.core.settings.loading import packaged_defaults
from valueadded.methods.percentiles.cohorts import COMPARED, SIX_YEARS, find_priors
from valueadded.methods.percentiles.explain import PercentileExplainer
from valueadded.methods.percentiles.inputs import INPUTS
from valueadded.methods.percentiles.left_out import list_left_out
from valueadded.methods.percentiles.measure import MEDIAN
from valueadded.methods.percentiles.models import fit_norm_groups
from valueadded.methods.percentiles.pages import PercentilePages
from valueadded.methods.percentiles.projections import compare_chances, project_scores
from valueadded.methods.percentiles.settings import PercentileChecks, PercentileSettings
from valueadded.methods.percentiles.students import rank_students
from valueadded.methods.percentiles.summaries import summarise_percentiles
from valueadded.records.us.method import METHOD as DISTRICT

METHOD = Method(
    name="percentiles",
    title="Growth percentiles",
    summary="Where each student's score stands among students who had the same earlier scores.",
    results=COMPARED,
    results_need=(
        "Growth percentiles need spring scores for a grade and for the grade before, "
        "with at least percentiles.min_students students in each."
    ),
    builds_on=(DISTRICT,),
    inputs=INPUTS,
    steps=(find_priors, fit_norm_groups, rank_students, summarise_percentiles, project_scores, compare_chances),
    settings={"percentiles": PercentileSettings, "checks": PercentileChecks},
    defaults=packaged_defaults(__package__),
    left_out=list_left_out,
    recorded={"scores": -SIX_YEARS[0], "shares": 0},
    measures=(MEDIAN,),
    main_tables={
        "teacher_growth_percentiles": "Each row is one teacher in one subject, and none is a total.",
        "school_growth_percentiles": "A blank grade is the total of the others, so keep only it or only them.",
        "student_growth_percentiles": "Each row is one student in one subject, and none is a total.",
    },
    pages=PercentilePages,
    explainer=PercentileExplainer,
)
