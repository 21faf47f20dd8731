"""Which columns each column is made from.

A column named here comes from the columns given. Any other is carried over from the first table read that has a column
of its name, or else comes from the table's `*` entry. `table.*` means all of that table's columns beyond its key.
"""

from valueadded.steps.step import Step, Task
from valueadded.tables.catalog import TABLES

_SCORE = "scores.scale_score"
_ROSTER = "rosters.school_id rosters.class_id rosters.teacher_id rosters.term rosters.subject rosters.grade"
_CLASS = "links.school_id links.teacher_id links.class_id"
_MODEL = "samples.* imputations.other"
_EXPERIENCE = "teachers.experience teaching_assignments.member_id teaching_assignments.year"
_SHRUNK = "teacher_effects.raw_effect teacher_effects.noise_variance teacher_predictions.*"
_RESULT = f"{_SHRUNK} variance_components.signal variance_components.adjustment"
_STANDING = f"{_RESULT} variance_components.mu variance_components.sigma"
_RATED = f"{_RESULT} proficiency_ratings.sd_rating"
_GROUP = "subgroup_years.raw_effect subgroup_years.n_students teacher_value_added.* variance_components.sigma"
_GAIN = "student_expectations.expected samples.z samples.class_id gain_models.student_variance"
_AWARD = "qualifications.qualification qualifications.grade qualifications.volume qualifications.points"
_PUPIL_GAIN = "pupil_value_added.value_added"

MADE_FROM: dict[str, dict[str, str]] = {
    "z_scores": {"*": _SCORE},
    "score_distributions": {"*": _SCORE},
    "proficiency_ratings": {"*": f"{_SCORE} scores.level"},
    "links": {"roster_grade": "rosters.grade", "school_id class_id teacher_id": f"{_ROSTER} schools.max_grade"},
    "school_spans": {"min_grade max_grade span": "schools.min_grade schools.max_grade rosters.grade"},
    "teaching_assignments": {"roster_grade": "rosters.grade", "teacher_id member_id": _ROSTER},
    "samples": {
        "prior other": "z_scores.z",
        "log_suspensions": "students.suspensions",
        "log_absences": "students.absences",
        "*": _CLASS,
    },
    "student_exclusions": {"*": f"{_SCORE} z_scores.z"},
    "link_summary": {"*": f"{_CLASS} teaching_assignments.member_id"},
    "imputations": {"other": "samples.*"},
    "student_models": {"*": _MODEL},
    "student_coefficients": {"*": _MODEL},
    "student_residuals": {"*": _MODEL},
    "teacher_years": {
        "n_students": "samples.student_id",
        "raw_effect": "student_residuals.residual",
        "actual_gain": "samples.z samples.prior",
        "other": "samples.other imputations.other",
        "n_outside": "student_residuals.outside_main_group",
        "log_class_size log_school_class_size": "samples.class_size",
        "log_school_students": "samples.school_id",
        "transition_grade": "school_spans.min_grade school_spans.max_grade",
        "*": _EXPERIENCE,
    },
    "subgroup_years": {
        "raw_effect": "student_residuals.residual",
        "actual_gain": "samples.z samples.prior",
        "*": "samples.prior samples.female samples.ell samples.special_ed",
    },
    "teacher_effects": {
        "noise_variance": "student_models.error_sum_squares student_models.dof teacher_years.n_students",
        "outside_main_group": "teacher_years.n_outside teacher_years.n_students",
        "years_in_window": "student_models.year",
        "*": "teacher_years.year",
    },
    "teacher_exclusions": {"*": "teacher_years.n_students"},
    "teacher_models": {"*": "teacher_effects.*"},
    "teacher_coefficients": {"*": "teacher_effects.*"},
    "teacher_predictions": {"*": "teacher_effects.*"},
    "variance_components": {"*": f"{_SHRUNK} teacher_effects.n_students"},
    "teacher_value_added": {
        "predicted_gain": "teacher_effects.actual_gain teacher_effects.raw_effect",
        "reliability se": "teacher_effects.noise_variance variance_components.signal variance_components.adjustment",
        "peer_value_added value_added lower upper": _RESULT,
        "peer_quintile": "teacher_effects.actual_gain teacher_effects.raw_effect teacher_predictions.*",
        "prior_rating": "teacher_effects.prior proficiency_ratings.mean_rating proficiency_ratings.sd_rating",
        "actual_gain_rating": "teacher_effects.actual_gain proficiency_ratings.sd_rating",
        "value_added_rating lower_rating upper_rating peer_value_added_rating": _RATED,
        "*": _STANDING,
    },
    "teacher_subgroups": {
        "predicted_gain": "subgroup_years.actual_gain subgroup_years.raw_effect",
        "peer_value_added value_added se percentile percentile_lower percentile_upper category significant "
        "peer_percentile peer_percentile_lower peer_percentile_upper peer_category peer_significant": _GROUP,
    },
    "grade_totals": {"*": "teacher_value_added.teacher_id"},
    "student_expectations": {"*": _MODEL},
    "gain_models": {"*": _MODEL},
    "gain_years": {"*": _MODEL},
    "placebo_years": {"raw_effect": "student_residuals.residual", "*": _GAIN},
    "teacher_calibrated": {"*": "gain_years.*"},
    "calibrated_components": {"years_in_window": "gain_years.year", "*": "gain_years.*"},
    "teacher_validity": {
        "se value": "teacher_value_added.* teacher_calibrated.* teacher_effects.* placebo_years.*",
        "*": "teacher_value_added.teacher_id",
    },
    "category_transitions": {"category *": "teacher_value_added.category teacher_calibrated.category"},
    "award_points": {"volume points": _AWARD, "*": "qualifications.year pupils.date_of_birth pupils.on_roll"},
    "cohorts": {
        "school_type": "institutions.type",
        "*": "pupils.date_of_birth pupils.on_roll award_points.volume progress.pupil_id",
    },
    "ineligible_pupils": {"*": "pupils.date_of_birth pupils.on_roll award_points.volume qualifications.year"},
    "output_scores": {"output_score *": "award_points.points award_points.volume progress.output_score"},
    "input_scores": {
        "input_score *": "key_stage_results.outcome award_points.points award_points.volume progress.input_score "
        "output_scores.output_score"
    },
    "median_lines": {
        "input_from median *": "supplied_lines.median input_scores.input_score output_scores.output_score"
    },
    "pupil_value_added": {"*": "output_scores.output_score median_lines.median"},
    "national_figures": {"*": _PUPIL_GAIN},
    "school_value_added": {
        "value_added score": _PUPIL_GAIN,
        "average_qualifications": "pupil_value_added.total_volume",
        "mean_input": "pupil_value_added.input_score",
        "se lower upper significant": f"{_PUPIL_GAIN} national_figures.sd national_figures.value_added",
        "*": "cohorts.pupil_id pupil_value_added.pupil_id",
    },
    "school_shrunken": {"*": f"school_value_added.value_added school_value_added.n_included {_PUPIL_GAIN}"},
    "school_validity": {"*": "school_value_added.* pupil_value_added.median pupil_value_added.output_score"},
    "exclusions": {
        "reason *": "student_exclusions.reason samples.teacher_id teacher_exclusions.reason ineligible_pupils.reason "
        "input_scores.reason"
    },
}


def column_sources(task: Task, table: str) -> dict[str, list[tuple[str, str]]]:
    """For each column of one of a step's tables, the upstream tables and columns behind it."""
    if not isinstance(task, Step):
        return {}
    declared = {name: sources for names, sources in MADE_FROM[table].items() for name in names.split()}
    found = {}
    for column in TABLES[table].names:
        carried = next((f"{read}.{column}" for read in task.reads if column in TABLES[read].names), None)
        sources = declared.get(column) or carried or declared["*"]
        found[column] = [pair for source in sources.split() for pair in _expanded(*source.split("."))]
    return found


def _expanded(table: str, column: str) -> list[tuple[str, str]]:
    names = [name for name in TABLES[table].names if name not in TABLES[table].key] if column == "*" else [column]
    return [(table, name) for name in names]
