"""The growth model, as the shared machinery sees it."""

from valueadded.core.method import Method
from valueadded.core.settings.loading import packaged_defaults
from valueadded.methods.growth.classes import summarise_classes
from valueadded.methods.growth.estimates import estimate_growth
from valueadded.methods.growth.expected import expect_scores
from valueadded.methods.growth.explain import GrowthExplainer
from valueadded.methods.growth.fairness import assess_fairness
from valueadded.methods.growth.left_out import list_left_out
from valueadded.methods.growth.measure import VALUE_ADDED
from valueadded.methods.growth.pages import GrowthPages
from valueadded.methods.growth.results import report_growth
from valueadded.methods.growth.scales import standardise_scales, unknown_courses
from valueadded.methods.growth.settings import EstimatorSettings, GrowthSettings
from valueadded.methods.growth.subgroups import subgroup_growth
from valueadded.methods.growth.tables import GROWTH, YEARS_BACK
from valueadded.methods.growth.validity import assess_growth
from valueadded.methods.growth.variances import estimate_variances
from valueadded.records.us.method import METHOD as DISTRICT
from valueadded.records.us.simulate import simulate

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
        assess_fairness,
    ),
    settings={"growth": GrowthSettings, "calibrated": EstimatorSettings},
    defaults=packaged_defaults(__package__),
    left_out=list_left_out,
    recorded={
        **dict.fromkeys(("scores", "growth_scales"), YEARS_BACK + 2),
        **dict.fromkeys(("student_growth", "growth_models", "forecast_weights", "unmodelled_scores"), 2),
        **dict.fromkeys(("growth_coefficients", "growth_sections", "shares", "teacher_growth"), 2),
        "growth_estimates": 0,
    },
    measures=(VALUE_ADDED,),
    main_tables={
        "teacher_growth": "Keep window = 3. Each row is then one teacher in one subject, including some who have left.",
        "school_growth": (
            "Keep window = 3 and a blank grade. A blank subject is the total of the others, so keep only it or only "
            "them."
        ),
        "student_growth": "Each row is one student in one subject, and none is a total.",
    },
    pages=GrowthPages,
    explainer=GrowthExplainer,
    simulate=simulate,
)
