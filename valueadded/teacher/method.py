"""New York City's teacher model, as the shared machinery sees it."""

from valueadded.district.method import METHOD as DISTRICT
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.method import Method
from valueadded.teacher.descriptives import describe
from valueadded.teacher.effects import teacher_effects
from valueadded.teacher.explain import TeacherExplainer
from valueadded.teacher.imputation import impute
from valueadded.teacher.left_out import list_left_out
from valueadded.teacher.links import link_students
from valueadded.teacher.pages import TeacherPages
from valueadded.teacher.percentiles import grade_totals
from valueadded.teacher.ratings import rating_scales
from valueadded.teacher.recompute import refit_differences
from valueadded.teacher.results import teacher_results
from valueadded.teacher.samples import build_samples
from valueadded.teacher.settings import TeacherChecks, TeacherSettings
from valueadded.teacher.student_model import fit_student_models
from valueadded.teacher.subgroups import subgroup_results
from valueadded.teacher.teacher_model import fit_teacher_models
from valueadded.teacher.teacher_years import summarise_teachers
from valueadded.teacher.variance import decompose_variance
from valueadded.teacher.years import MODELLED
from valueadded.teacher.z_scores import standardise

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
