"""Student growth percentiles, as the shared machinery sees them."""

from valueadded.district.method import METHOD as DISTRICT
from valueadded.percentiles.cohorts import find_priors
from valueadded.percentiles.explain import PercentileExplainer
from valueadded.percentiles.inputs import INPUTS
from valueadded.percentiles.left_out import list_left_out
from valueadded.percentiles.models import fit_norm_groups
from valueadded.percentiles.pages import PercentilePages
from valueadded.percentiles.projections import project_scores
from valueadded.percentiles.settings import PercentileChecks, PercentileSettings
from valueadded.percentiles.students import rank_students
from valueadded.percentiles.summaries import summarise_percentiles
from valueadded.percentiles.years import COMPARED, SIX_YEARS
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.method import Method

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
    steps=(find_priors, fit_norm_groups, rank_students, summarise_percentiles, project_scores),
    settings={"percentiles": PercentileSettings, "checks": PercentileChecks},
    defaults=packaged_defaults(__package__),
    left_out=list_left_out,
    recorded={"scores": -SIX_YEARS[0], "shares": 0},
    pages=PercentilePages,
    explainer=PercentileExplainer,
)
