"""The tables of the teacher model, and the years that have them."""

from valueadded.core.publication import left_out_table
from valueadded.core.schema import Column, by_name
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, YearSelector
from valueadded.records.us.subjects import ELA_AND_MATH, in_spring
from valueadded.records.us.tables import FLAGS, TEACHER_COLUMNS

MOBILE, UNKNOWN = "MOBILE", "UNKNOWN"
COVARIATES = (*FLAGS, "log_suspensions", "log_absences")
EXPERIENCE_TERMS = (
    *(f"district_years_{years}" for years in (1, 2, 3, 4, 5, "over_10", "unknown")),
    *(f"grade_years_{years}" for years in (2, 3, 4, "5_plus")),
)
STUDENT_MEAN_TERMS = ("prior", "other", *COVARIATES)
SETTING_TERMS = ("log_class_size", "log_school_class_size", "log_school_students", "transition_grade")
TEACHER_TERMS = (*EXPERIENCE_TERMS, *STUDENT_MEAN_TERMS, *SETTING_TERMS)
CATEGORIES = ("low", "middle", "high")
THIRDS = ("bottom", "middle", "top")
DIMENSIONS = {"city_third": THIRDS, "school_third": THIRDS} | dict.fromkeys(
    ("female", "ell", "special_ed"), ("yes", "no")
)
LINK_CATEGORIES = ("assigned teacher", "small class", "mobile student", "co-teacher", "unassigned teacher")
RATED = ("actual_gain", "value_added", "lower", "upper", "peer_value_added")
SUBGROUP_MEANS = ("raw_effect", "actual_gain", "prior")
# The figures that reports show, in z-scores. Each has a twin in proficiency ratings.
REPORTED = {
    "value_added_centred": "Value-added less the citywide mean",
    "lower_centred": "The lower bound less the citywide mean",
    "upper_centred": "The upper bound less the citywide mean",
    "peer_value_added_centred": "Peer value-added less the mean of the teacher's peers",
    "peer_lower_centred": "The lower bound of peer value-added, less the peers' mean",
    "peer_upper_centred": "The upper bound of peer value-added, less the peers' mean",
    "expected_gain": "The predicted gain that reports show: actual gain less centred value-added",
}

CELL = ["subject", "grade"]
STUDENT = [*CELL, "student_id"]
UNIT = [*CELL, "school_id", "teacher_id"]
CELL_WINDOW = ["window", *CELL]
UNIT_WINDOW = ["window", *UNIT]


def _modelled_years(tables: InputRows, settings: Settings) -> set[int]:
    """Those in which ela or math was tested in spring in some grade, and in the grade below the year before."""
    scores = tables["scores"]
    used = scores["scale_score"].notna() & scores["subject"].isin(ELA_AND_MATH) & in_spring(scores)
    tested = scores.loc[used, ["subject", "grade", "year"]].drop_duplicates()
    cells = set(tested.itertuples(index=False, name=None))
    return {year for subject, grade, year in cells if (subject, grade - 1, year - 1) in cells}


MODELLED = YearSelector("teachers", _modelled_years)


def _standing(prefix: str, among: str) -> tuple[Column, ...]:
    return (
        Column(f"{prefix}percentile", "float", f"Percentile {among}. Blank where signal is 0.", 0, 100),
        Column(f"{prefix}percentile_lower", "float", f"Percentile of the lower bound, {among}.", 0, 100),
        Column(f"{prefix}percentile_upper", "float", f"Percentile of the upper bound, {among}.", 0, 100),
        Column(f"{prefix}category", "code", f"The likeliest category {among}.", allowed=CATEGORIES),
        Column(f"{prefix}significant", "flag", f"The asterisk: the interval excludes the mean {among}."),
    )


COLUMNS = TEACHER_COLUMNS.extended(
    Column("window", "int", "Years pooled, ending with this one.", 1, 3),
    Column("years_in_window", "int", "Modelled years that the window really holds.", 1, 3),
    Column("years_taught", "int", "Years of the window in which the teacher had students.", 1, 3),
    Column("z", "float", "The score as a z-score in its subject, year and grade. Blank if they do not vary."),
    Column("n_students", "int", "Number of students.", 0),
    Column("n_distinct_students", "int", "Students, with one who repeated the grade counted once.", 0),
    Column("n_teachers", "int", "Number of teachers and teams.", 0),
    Column("mean_score", "float", "Mean scale score."),
    Column("sd_score", "float", "Standard deviation of scale scores.", 0),
    Column("mean_rating", "float", "Mean proficiency rating.", 1, 4.5),
    Column("sd_rating", "float", "Standard deviation of proficiency ratings.", 0),
    Column("roster_grade", "grade", "The grade on the roster.", -1, 13),
    Column("member_id", "id", "A teacher who taught alone or in the team."),
    Column("span", "code", "The school's grade span.", allowed=("K-5", "6-8", "K-8")),
    Column("prior", "float", "Last year's z-score in the same subject."),
    Column("other", "float", "Last year's z-score in the other subject."),
    Column("log_suspensions", "float", "Natural log of suspensions two years before.", 0),
    Column("log_absences", "float", "Natural log of absences two years before.", 0),
    Column("current_class", "int", "This year's class key, numbered within the cell.", 0),
    Column("prior_class", "int", "Last year's class key, numbered within the cell.", 0),
    Column("class_size", "int", "Students of the sample with the same school, teacher and class.", 1),
    Column("reason", "text", "Why they are left out."),
    Column("several_classes", "flag", "MOBILE for having different teachers in several classes in one term."),
    Column("assignment", "code", "How students are linked to a teacher.", allowed=LINK_CATEGORIES),
    Column("share", "float", "Share of the total.", 0, 1),
    Column("n_imputed", "int", "Students whose other-subject score was imputed.", 0),
    Column("dof", "int", "Residual degrees of freedom.", 0),
    Column("rmse", "float", "Root mean squared error.", 0),
    Column("connected_groups", "int", "Groups of classes joined by shared students.", 1),
    Column("largest_group_share", "float", "Share of students in the largest connected group.", 0, 1),
    Column("n_current_classes", "int", "This year's class keys.", 1),
    Column("n_prior_classes", "int", "Last year's class keys.", 1),
    Column("error_sum_squares", "float", "Sum of squared regression errors.", 0),
    Column("residual_sum_squares", "float", "Sum of squared student residuals.", 0),
    Column("adjusted_r2", "float", "Adjusted R².", high=1),
    Column("classroom_f", "float", "F test that this year's class effects are all equal.", 0),
    Column("classroom_f_dof", "int", "Its numerator degrees of freedom.", 0),
    Column("classroom_f_p", "float", "Its p-value.", 0, 1),
    Column("model_f", "float", "F test of the model's terms (in the student model, with last year's classes).", 0),
    Column("model_f_dof", "int", "Its numerator degrees of freedom.", 0),
    Column("model_f_p", "float", "Its p-value.", 0, 1),
    Column("term", "text", "A term of the regression."),
    Column("estimate", "float", "The coefficient. Blank if earlier terms explain this one and it was dropped."),
    Column("se", "float", "Standard error.", 0),
    Column("p_value", "float", "Two-sided p-value.", 0, 1),
    Column("prior_class_effect", "float", "Effect of last year's class, centred in its connected group."),
    Column("residual", "float", "Actual less predicted z-score."),
    Column("error", "float", "The regression error: the residual less the class's mean residual."),
    Column("outside_main_group", "flag", "Most of the students lie outside the largest connected group of classes."),
    Column("alone_in_group", "flag", "A class shares its connected group with no other teacher's."),
    Column("n_outside", "int", "Students outside the largest connected group.", 0),
    Column("raw_effect", "float", "Mean residual of the students."),
    Column("actual_gain", "float", "Mean of this year's z-score less last year's."),
    Column("predicted_gain", "float", "Actual gain less the mean residual."),
    Column("noise_variance", "float", "Variance of the raw effect due to the number of students.", 0),
    Column("form", "code", "The teacher model: all 27 terms, or a constant.", allowed=("full", "constant")),
    Column("prediction", "float", "The teacher model's prediction of the raw effect."),
    Column("experience_effect", "float", "The part of the prediction due to experience."),
    Column("total", "float", "Weighted variance of the teacher model's residuals.", 0),
    Column("signal", "float", "Variance taken as real differences between teachers.", 0),
    Column("adjustment", "float", "Variance taken as year-to-year movement.", 0),
    Column("adjustment_estimated", "flag", "False where a one-year result had no earlier year to estimate it from."),
    Column("noise", "float", "Weighted mean of the noise variances.", 0),
    Column("signal_to_noise", "float", "Signal as a share of the total.", 0, 1),
    Column("mu", "float", "Student-weighted mean of value_added. The centred columns subtract it."),
    Column("sigma", "float", "Standard deviation behind the citywide percentiles.", 0),
    Column("reliability", "float", "Share of the teacher model's residual that is kept.", 0, 1),
    Column("peer_value_added", "float", "Shrunken effect without experience, in z-scores."),
    Column("peer_mu", "float", "Student-weighted mean of peer_value_added in the quintile."),
    Column("value_added", "float", "Shrunken effect with experience, in z-scores."),
    Column("lower", "float", "Lower bound of the interval."),
    Column("upper", "float", "Upper bound of the interval."),
    Column("peer_quintile", "int", "Fifth of teachers by predicted gain; 1 is the lowest.", 1, 5),
    *_standing("", "citywide"),
    *_standing("peer_", "among peers"),
    Column("prior_rating", "float", "Mean prior score as a proficiency rating."),
    *(Column(f"{name}_rating", "float", f"The column {name} in proficiency ratings.") for name in RATED),
    *(Column(name, "float", f"{meaning}, in z-scores.") for name, meaning in REPORTED.items()),
    *(Column(f"{name}_rating", "float", f"{meaning}, in proficiency ratings.") for name, meaning in REPORTED.items()),
    Column("report_table", "text", "The number of the table in New York's technical report."),
    Column("statistic", "text", "What is described."),
    Column("value", "float", "Its mean, its share from 0 to 1, or its count."),
    Column("sd", "float", "Its standard deviation. Blank for a share or a count.", 0),
    Column("n", "int", "The students, or in Table 3.3.4 the teachers, behind the figure.", 1),
    Column("dimension", "code", "What divides the students.", allowed=tuple(DIMENSIONS)),
    Column("group", "code", "The group of students.", allowed=(*THIRDS, "yes", "no")),
)

# A unit's row holds means over its students, so a flag there is a share.
UNIT_COLUMNS = COLUMNS.extended(
    *(Column(term, "float", f"Share of students whose teacher has {term}.", 0, 1) for term in EXPERIENCE_TERMS),
    *(Column(flag, "float", f"Share of students with {flag}.", 0, 1) for flag in FLAGS),
    Column("log_class_size", "float", "Mean natural log of class size.", 0),
    Column("log_school_class_size", "float", "Mean natural log of the school's mean class size.", 0),
    Column("log_school_students", "float", "Mean natural log of the school's students in the sample.", 0),
    Column("transition_grade", "float", "Share of students in their school's lowest or top grade.", 0, 1),
    Column("prior", "float", "Mean of the students' z-scores last year."),
)

_STUDENT = "year subject grade student_id"
_UNIT = "year subject grade school_id teacher_id"
UNIT_KEY = "year window subject grade school_id teacher_id"
_TERMS = " ".join(TEACHER_TERMS)
_STANDING = "percentile? percentile_lower? percentile_upper? category? significant"
_PEER_STANDING = " ".join(f"peer_{word}" for word in _STANDING.split())
_REPORTED = " ".join(f"{name}{unit}?" for unit in ("", "_rating") for name in REPORTED)
_COEFFICIENT = "estimate? se? p_value?"

TABLES = by_name(
    COLUMNS.table("z_scores", "Every test score as a z-score.", _STUDENT, "z?", pupil_level=True),
    COLUMNS.table(
        "score_distributions",
        "The mean and standard deviation behind each z-score.",
        "year subject grade",
        "n_students mean_score sd_score?",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "proficiency_ratings",
        "The mean and standard deviation that turn z-scores into proficiency ratings.",
        "year subject grade",
        "n_students mean_rating sd_rating?",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "links",
        "Each student's school, class and teacher, or MOBILE or UNKNOWN.",
        "year subject student_id",
        "roster_grade? school_id? class_id? teacher_id several_classes?",
        pupil_level=True,
    ),
    COLUMNS.table("school_spans", "Each school's grades.", "year school_id", "min_grade? max_grade? span?"),
    COLUMNS.table(
        "teaching_assignments",
        "The subjects and grades that each teacher taught, alone or in a team.",
        "year subject roster_grade? teacher_id member_id",
        "",
    ),
    COLUMNS.table(
        "samples",
        "The students of each modelled cell, with their covariates and class keys.",
        _STUDENT,
        f"school_id? teacher_id class_id? roster_grade? z prior other? {' '.join(COVARIATES)} "
        "class_size current_class prior_class",
        pupil_level=True,
    ),
    COLUMNS.table(
        "student_exclusions",
        "Students with a spring row in scores who are in no sample, and why.",
        _STUDENT,
        "school_id? teacher_id reason",
        pupil_level=True,
    ).as_exclusions(kind="student", left_out_of="student model"),
    COLUMNS.table(
        "link_summary",
        "How each sample's students are linked to teachers (the report's Table 3.3.3).",
        "year subject grade assignment",
        "n_teachers? n_students share",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table("imputations", "Other-subject scores that were filled in.", _STUDENT, "other", pupil_level=True),
    COLUMNS.table(
        "student_models",
        "The fit of each student model (the foot of the report's Table 5.1).",
        "year subject grade",
        "n_students n_imputed dof rmse connected_groups largest_group_share n_current_classes n_prior_classes "
        "error_sum_squares residual_sum_squares adjusted_r2? classroom_f? classroom_f_dof classroom_f_p? "
        "model_f? model_f_dof model_f_p?",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "student_coefficients",
        "Coefficients of each student model (the report's Table 5.1).",
        "year subject grade term",
        _COEFFICIENT,
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "student_residuals",
        "Each modelled student's residual.",
        _STUDENT,
        "residual error prior_class_effect outside_main_group alone_in_group",
        pupil_level=True,
    ),
    COLUMNS.table(
        "skipped_cells",
        "Samples to which no student model could be fitted, and why.",
        "year subject grade",
        "n_students reason",
    ),
    UNIT_COLUMNS.table(
        "teacher_years",
        "Means over each teacher's students in one year.",
        _UNIT,
        f"n_students raw_effect actual_gain n_outside alone_in_group {_TERMS}",
    ),
    UNIT_COLUMNS.table(
        "subgroup_years",
        "Means over each subgroup of a teacher's students in one year.",
        f"{_UNIT} dimension group",
        "n_students raw_effect actual_gain prior",
    ),
    UNIT_COLUMNS.table(
        "teacher_effects",
        "Raw effects over one, two and three years. Those over two serve only to estimate year-to-year movement.",
        UNIT_KEY,
        "years_in_window years_taught n_students raw_effect actual_gain noise_variance outside_main_group "
        f"alone_in_group {_TERMS} n_distinct_students?",
    ),
    COLUMNS.table(
        "teacher_exclusions", "Teachers with no result in a window, and why.", UNIT_KEY, "reason"
    ).as_exclusions(kind="teacher", left_out_of="results"),
    COLUMNS.table(
        "teacher_models",
        "The fit of each teacher model (the foot of the report's Table 5.2).",
        "year window subject grade",
        "form years_in_window n_teachers dof adjusted_r2? model_f? model_f_dof model_f_p?",
        published=True,
    ),
    COLUMNS.table(
        "teacher_coefficients",
        "Coefficients of each teacher model (the report's Table 5.2).",
        "year window subject grade term",
        _COEFFICIENT,
        published=True,
    ),
    COLUMNS.table(
        "teacher_predictions",
        "What the teacher model expects of each teacher.",
        UNIT_KEY,
        "prediction experience_effect",
    ),
    COLUMNS.table(
        "variance_components",
        "Signal, adjustment and noise (the report's Tables 4.8 and 4.13), with the mean and spread behind percentiles.",
        "year window subject grade",
        "total signal adjustment noise signal_to_noise? adjustment_estimated years_in_window n_teachers mu sigma",
        published=True,
    ),
    UNIT_COLUMNS.table(
        "teacher_value_added",
        "Each teacher's result by the published method.",
        UNIT_KEY,
        "years_in_window years_taught n_students prior raw_effect actual_gain predicted_gain noise_variance "
        f"prediction experience_effect reliability peer_value_added value_added se lower upper {_STANDING} "
        f"peer_quintile peer_mu {_PEER_STANDING} outside_main_group alone_in_group prior_rating? "
        + " ".join([*(f"{name}_rating?" for name in RATED), _REPORTED, "n_distinct_students?"]),
        published=True,
    ),
    UNIT_COLUMNS.table(
        "teacher_subgroups",
        "Each teacher's result for groups of students. Small groups are not withheld here.",
        f"{UNIT_KEY} dimension group",
        f"n_students prior actual_gain predicted_gain peer_value_added value_added se {_STANDING} {_PEER_STANDING} "
        f"prior_rating? actual_gain_rating? {_REPORTED}",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "grade_totals",
        "The mean of a school's teachers' percentiles in each subject and grade.",
        "year window subject grade school_id",
        "n_teachers n_students percentile? percentile_lower? percentile_upper? "
        "peer_percentile? peer_percentile_lower? peer_percentile_upper?",
        published=True,
    ),
    COLUMNS.table(
        "descriptive_statistics",
        "Who is in the data: the figures of the report's Tables 3.1, 3.2.2, 3.3.1, 3.3.2.2 and 3.3.4.",
        "year subject grade report_table statistic",
        "value? sd? n",
        published=True,
        small_groups=True,
    ),
    left_out_table(
        "uncounted_students",
        "Students of a sample who count toward no teacher.",
        "subject grade school_id? teacher_id student_id left_out_of",
        kind="student",
    ),
)
