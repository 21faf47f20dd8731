"""The growth model, as the shared machinery sees it."""

from valueadded.district.method import METHOD as DISTRICT
from valueadded.growth.classes import summarise_classes
from valueadded.growth.estimates import estimate_growth
from valueadded.growth.expected import expect_scores
from valueadded.growth.explain import GrowthExplainer
from valueadded.growth.left_out import list_left_out
from valueadded.growth.pages import GrowthPages
from valueadded.growth.results import report_growth
from valueadded.growth.scales import standardise_scales, unknown_courses
from valueadded.growth.settings import EstimatorSettings, GrowthSettings
from valueadded.growth.simulate import simulate
from valueadded.growth.subgroups import subgroup_growth
from valueadded.growth.validity import assess_growth
from valueadded.growth.variances import estimate_variances
from valueadded.growth.years import GROWTH, YEARS_BACK
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.method import Method

METHOD = Method(
    name="growth",
    title="Growth model",
    summary="Value-added in every tested subject, for each teacher with a share of a student and each school.",
    results=GROWTH,
    results_need="The growth model needs spring scores, and scores from that fall or from the four years before.",
    builds_on=(DISTRICT,),
    notices=unknown_courses,
    steps=(
        standardise_scales,
        expect_scores,
        summarise_classes,
        estimate_variances,
        estimate_growth,
        report_growth,
        subgroup_growth,
        assess_growth,
    ),
    settings={"growth": GrowthSettings, "calibrated": EstimatorSettings},
    defaults=packaged_defaults(__package__),
    left_out=list_left_out,
    recorded={
        **dict.fromkeys(("scores", "growth_scales"), YEARS_BACK + 2),
        **dict.fromkeys(("student_growth", "growth_models", "forecast_weights", "unmodelled_scores"), 2),
        **dict.fromkeys(("growth_coefficients", "growth_sections", "shares"), 2),
        "growth_estimates": 0,
    },
    pages=GrowthPages,
    explainer=GrowthExplainer,
    simulate=simulate,
)
