"""New York City's teacher model, as the shared machinery sees it."""

from valueadded.core.method import Method
from valueadded.core.settings.loading import packaged_defaults
from valueadded.methods.nyc.descriptives import describe
from valueadded.methods.nyc.effects import teacher_effects
from valueadded.methods.nyc.explain import TeacherExplainer
from valueadded.methods.nyc.imputation import impute
from valueadded.methods.nyc.left_out import list_left_out
from valueadded.methods.nyc.links import link_students
from valueadded.methods.nyc.measure import GRADE_TOTAL, VALUE_ADDED
from valueadded.methods.nyc.pages import TeacherPages
from valueadded.methods.nyc.percentiles import grade_totals
from valueadded.methods.nyc.results import teacher_results
from valueadded.methods.nyc.samples import build_samples
from valueadded.methods.nyc.settings import TeacherChecks, TeacherSettings
from valueadded.methods.nyc.student_model import fit_student_models
from valueadded.methods.nyc.subgroups import subgroup_results
from valueadded.methods.nyc.tables import MODELLED
from valueadded.methods.nyc.teacher_model import fit_teacher_models
from valueadded.methods.nyc.teacher_years import summarise_teachers
from valueadded.methods.nyc.trace import refit_differences
from valueadded.methods.nyc.variance import decompose_variance
from valueadded.methods.nyc.z_scores import rating_scales, standardise
from valueadded.records.us.method import METHOD as DISTRICT

METHOD = Method(
    name="teacher",
    title="New York's teacher model",
    summary="New York City's published value-added for teachers of English and mathematics.",
    results=MODELLED,
    results_need=(
        "The teacher model needs spring scores in ela or math for a grade, and for the grade below in the year before."
    ),
    builds_on=(DISTRICT,),
    steps=(
        standardise,
        link_students,
        rating_scales,
        build_samples,
        impute,
        fit_student_models,
        summarise_teachers,
        teacher_effects,
        fit_teacher_models,
        decompose_variance,
        teacher_results,
        subgroup_results,
        grade_totals,
        describe,
    ),
    settings={"teacher": TeacherSettings, "checks": TeacherChecks},
    defaults=packaged_defaults(__package__),
    measures=(
        VALUE_ADDED,
        GRADE_TOTAL,
    ),
    main_tables={
        "teacher_value_added": (
            "Keep window = 3. Each row is then one teacher or team in one subject, grade and school."
        ),
        "grade_totals": "Keep window = 3. Each row is then one subject and grade of a school.",
    },
    pages=TeacherPages,
    explainer=TeacherExplainer,
    left_out=list_left_out,
    recorded={
        "score_distributions": 3,
        **dict.fromkeys(("links", "teaching_assignments", "student_exclusions", "samples", "imputations"), 2),
        **dict.fromkeys(("student_models", "student_coefficients", "student_residuals", "skipped_cells"), 2),
        "teacher_effects": 0,
    },
    refit=refit_differences,
)
