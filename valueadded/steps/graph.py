"""Every step of both methods, in an order in which they can run."""

from collections.abc import Callable
from typing import Any

from valueadded.calibrated.estimator import Calibrated, calibrate
from valueadded.calibrated.gains import Gains, fit_gains
from valueadded.calibrated.placebo import shuffle_students
from valueadded.calibrated.validity import Validity, assess_validity
from valueadded.exclusions import list_exclusions
from valueadded.school.awards import score_awards
from valueadded.school.cohorts import Cohorts, find_cohorts
from valueadded.school.input_scores import input_scores
from valueadded.school.lines import choose_lines
from valueadded.school.output_scores import output_scores
from valueadded.school.scores import national_figures, score_pupils, score_schools
from valueadded.school.validity import assess_schools, shrink_schools
from valueadded.settings import Settings
from valueadded.steps.step import ALL_SO_FAR, THIS_YEAR, THREE_YEARS, WITH_LAST_YEAR, Stage, Step, Task, tables_read
from valueadded.tables.catalog import PUBLISHED
from valueadded.tables.inputs import INPUT_ASSETS, SCHOOL_INPUTS, TEACHER_INPUTS, asset_name
from valueadded.teacher.effects import TeacherEffects, teacher_effects
from valueadded.teacher.imputation import impute
from valueadded.teacher.links import Links, link_students
from valueadded.teacher.percentiles import grade_totals
from valueadded.teacher.ratings import rating_scales
from valueadded.teacher.results import teacher_results
from valueadded.teacher.samples import Samples, build_samples
from valueadded.teacher.student_model import StudentModels, fit_student_models
from valueadded.teacher.subgroups import subgroup_results
from valueadded.teacher.teacher_model import TeacherModels, fit_teacher_models
from valueadded.teacher.teacher_years import TeacherYears, summarise_teachers
from valueadded.teacher.variance import decompose_variance
from valueadded.teacher.z_scores import ZScores, standardise

SCHOOL_HISTORY_YEARS = 4


def _steps_of(group: str, stage: Stage, *sections: str) -> Callable[..., Step]:
    def step(function: Callable[..., Any], outputs: str | tuple[str, ...], **years: tuple[int, ...]) -> Step:
        tables = (outputs,) if isinstance(outputs, str) else outputs
        return Step(tables[0], group, stage, tables, tables_read(function, years), sections, function)

    return step


def teacher_steps(settings: Settings) -> list[Step]:
    records = _steps_of("teacher_model", Stage.RECORDS, "teacher")
    model = _steps_of("teacher_model", Stage.TEACHERS, "teacher")
    covariate_years = (-2, -1 if settings.teacher.flags_year == "prior" else 0)
    return [
        records(standardise, ZScores._fields),
        records(link_students, Links._fields),
        model(rating_scales, "proficiency_ratings"),
        model(build_samples, Samples._fields, z_scores=WITH_LAST_YEAR, links=WITH_LAST_YEAR, students=covariate_years),
        model(impute, "imputations"),
        model(fit_student_models, StudentModels._fields),
        model(summarise_teachers, TeacherYears._fields, teaching_assignments=ALL_SO_FAR),
        model(teacher_effects, TeacherEffects._fields, teacher_years=THREE_YEARS, student_models=THREE_YEARS),
        model(fit_teacher_models, TeacherModels._fields),
        model(decompose_variance, "variance_components"),
        model(teacher_results, "teacher_value_added"),
        model(subgroup_results, "teacher_subgroups", subgroup_years=THREE_YEARS),
        model(grade_totals, "grade_totals"),
    ]


def calibrated_steps() -> list[Step]:
    step = _steps_of("calibrated_estimator", Stage.TEACHERS, "teacher", "calibrated")
    return [
        step(fit_gains, Gains._fields),
        step(shuffle_students, "placebo_years"),
        step(calibrate, Calibrated._fields, gain_years=THREE_YEARS),
        step(
            assess_validity,
            Validity._fields,
            teacher_value_added=WITH_LAST_YEAR,
            teacher_calibrated=WITH_LAST_YEAR,
            placebo_years=THREE_YEARS,
            student_models=THREE_YEARS,
        ),
    ]


def school_steps() -> list[Step]:
    step = _steps_of("median_lines", Stage.SCHOOLS, "school")
    return [
        step(score_awards, "award_points"),
        step(find_cohorts, Cohorts._fields),
        step(output_scores, "output_scores"),
        step(input_scores, "input_scores"),
        step(choose_lines, "median_lines"),
        step(score_pupils, "pupil_value_added"),
        step(national_figures, "national_figures"),
        step(score_schools, "school_value_added"),
        step(shrink_schools, "school_shrunken"),
        step(assess_schools, "school_validity", school_value_added=WITH_LAST_YEAR),
    ]


def method_steps(settings: Settings) -> list[Step]:
    exclusions = _steps_of("publication", Stage.RESULTS)(list_exclusions, "exclusions")
    return [*teacher_steps(settings), *calibrated_steps(), *school_steps(), exclusions]


def input_tasks() -> list[Task]:
    methods = (("teacher_inputs", Stage.RECORDS, TEACHER_INPUTS), ("school_inputs", Stage.SCHOOLS, SCHOOL_INPUTS))
    return [
        Task(name, group, stage, (name,), {}, ())
        for group, stage, tables in methods
        for name in map(asset_name, tables)
    ]


def publication_tasks() -> list[Task]:
    def task(name: str, reads: dict[str, tuple[int, ...]], *sections: str) -> Task:
        return Task(name, "publication", Stage.RESULTS, (name,), reads, sections)

    results = {name: THIS_YEAR for name in PUBLISHED if name != "check_results"}
    shown = dict.fromkeys((*PUBLISHED, "teachers", "schools", "institutions", "teaching_assignments"), THIS_YEAR)
    del shown["teacher_subgroups"]
    shown["school_value_added"] = tuple(range(-SCHOOL_HISTORY_YEARS, 1))
    return [
        # The manifest vouches for all input up to its year, so all of it is checked, even what no step reads yet.
        task("check_results", results | dict.fromkeys(INPUT_ASSETS, ALL_SO_FAR)),
        task("reports", shown, "teacher", "school", "reports"),
        task(
            "publication",
            {"reports": THIS_YEAR},
            "input",
            "tables",
            "teacher",
            "calibrated",
            "school",
            "checks",
            "reports",
        ),
    ]


def all_tasks(settings: Settings) -> list[Task]:
    return [*input_tasks(), *method_steps(settings), *publication_tasks()]
