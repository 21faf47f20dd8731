"""The tables of the calibrated estimator and of the validity evidence."""

from valueadded.core.schema import Column, by_name
from valueadded.methods.nyc.tables import CATEGORIES, EXPERIENCE_TERMS, TEACHER_TERMS, UNIT_COLUMNS, UNIT_KEY

MAKE_UP = {
    "prior": "mean prior score",
    "free_lunch": "share on free lunch",
    "special_ed": "share in special education",
    "ell": "share of English language learners",
    "minority": "minority share",
}
STATISTICS = {
    "year_to_year_correlation": "Correlation of one-year estimates with last year's",
    "forecast_slope": "Slope of this year's unshrunken effect on last year's three-year estimate",
    **{f"correlation_with_{name}": f"Correlation with the class's {label}" for name, label in MAKE_UP.items()},
    "share_significant": "Share of teachers distinguishable from average",
    "placebo_share_significant": "The same, with students shuffled among their school's classes",
    "sd_of_estimates": "Standard deviation of the estimates",
    "placebo_sd_of_estimates": "The same, with students shuffled",
    "category_disagreement": "Share of teachers whom the two estimators put in different categories",
}

COLUMNS = UNIT_COLUMNS.extended(
    Column("expected", "float", "The z-score that the growth model expects."),
    Column("gain_effect", "float", "Mean of the students' z-scores less those expected."),
    Column("class_concentration", "float", "Sum of squared shares of students in each class; 1 for one class.", 0, 1),
    Column("student_variance", "float", "Variance of a student's score within a class, after prediction.", 0),
    Column("class_variance", "float", "Variance between one teacher's classes in a year, beyond noise.", 0),
    Column("prior_class_variance", "float", "Variance of the adjustments for last year's class.", 0),
    Column("adjusted_effect", "float", "The window's effect before shrinkage, after allowing for class context."),
    Column(
        "value_added",
        "float",
        "As in teacher_growth, where it averages 0. A team has its members' mean.",
    ),
    Column("percentile", "float", "Percentile among lasting effects.", 0, 100),
    Column("significant", "flag", "The interval excludes 0. Never true of a result that is not calibrated."),
    Column("calibrated", "flag", "False if too few teachers were seen twice to tell them from one class's year."),
    Column("n_repeat_teachers", "int", "Teachers of the subject seen in two or more of the years used.", 0),
    Column("lasting_sd", "float", "Standard deviation of lasting effects, apart from experience.", 0),
    Column("shock_sd", "float", "Standard deviation of the shock to one class in one year.", 0),
    Column("persistence", "float", "Correlation of a teacher's effect between years; 1 is no drift.", 0, 1),
    Column("estimator", "code", "Whose estimates.", allowed=("published", "calibrated", "both")),
    Column("statistic", "code", "What is measured.", allowed=tuple(STATISTICS)),
    Column("value", "float", "The statistic. Blank where the data cannot give it."),
    Column("last_category", "code", "Last year's one-year category.", allowed=CATEGORIES),
    Column("share", "float", "Share of the teachers who were in last_category.", 0, 1),
)

_UNIT = "year subject grade school_id teacher_id"
_GAINS = "gain_effect expected class_concentration student_variance class_variance"

TABLES = by_name(
    COLUMNS.table(
        "student_expectations",
        "The growth model's expected score for each student of New York's model.",
        "year subject grade student_id",
        "expected",
        pupil_level=True,
    ),
    COLUMNS.table(
        "gain_models",
        "The variances behind those predictions.",
        "year subject grade",
        "student_variance prior_class_variance",
    ),
    COLUMNS.table(
        "gain_years",
        "Each teacher's unshrunken effect in one year, from those expected scores.",
        _UNIT,
        f"n_students {_GAINS} prior other {' '.join(EXPERIENCE_TERMS)}",
    ),
    COLUMNS.table(
        "placebo_years",
        "teacher_years and gain_years with students shuffled among their school's classes.",
        _UNIT,
        f"n_students raw_effect actual_gain n_outside alone_in_group {_GAINS} {' '.join(TEACHER_TERMS)}",
    ),
    COLUMNS.table(
        "teacher_calibrated",
        "The growth model's result for each teacher and team of New York's model.",
        UNIT_KEY,
        "n_students adjusted_effect value_added se lower upper percentile category significant calibrated",
        published=True,
    ),
    COLUMNS.table(
        "calibrated_components",
        "The growth model's variances in each subject, beside each of its grades.",
        "year subject grade",
        "years_in_window n_teachers n_repeat_teachers lasting_sd shock_sd persistence calibrated",
        published=True,
    ),
    COLUMNS.table(
        "teacher_validity",
        "Evidence on both estimators from these data.",
        "year window subject grade estimator statistic",
        "value? se? n_teachers",
        published=True,
    ),
    COLUMNS.table(
        "category_transitions",
        "How one-year categories moved since last year.",
        "year subject grade estimator last_category category",
        "n_teachers share?",
        published=True,
    ),
)
