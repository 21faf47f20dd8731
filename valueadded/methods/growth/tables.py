"""The tables of the growth model, and the years that have them."""

from valueadded.core.publication import left_out_table
from valueadded.core.schema import Column, by_name
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, YearSelector
from valueadded.records.us.subjects import in_spring
from valueadded.records.us.tables import TEACHER_COLUMNS

YEARS_BACK = 4
WITH_EARLIER_YEARS = tuple(range(-YEARS_BACK, 1))
THIRDS = ("bottom", "middle", "top")
EXPECTED_THIRD = "expected_third"
QUARTERS = ("lowest quarter", "second quarter", "third quarter", "highest quarter")
BY_HALF = ("under half", "half or more")
DIMENSIONS = {
    "school_poverty": "the school's share of students on free lunch",
    "intake": "the students' expected scores",
    "special_ed": "the share of students in special education",
    "ell": "the share of English language learners",
    "gifted": "the share of gifted students",
}
WITHIN_GRADE = "forecast_slope_within_grade"
STATISTICS = {
    "year_to_year_correlation": "Correlation of one-year results with last year's",
    "forecast_slope": "Slope of this year's raw growth on last year's three-year result",
    WITHIN_GRADE: "The same slope, among the students of one school and grade",
    "correlation_with_expected": "Correlation with the students' mean expected score",
    "share_significant": "Share of teachers distinguishable from average",
    "sd_of_estimates": "Standard deviation of the results",
    "mean_borrowed": "Mean share of a result that is borrowed",
}

COLUMNS = TEACHER_COLUMNS.extended(
    Column("subject", "text", "The tested subject."),
    Column("test", "text", "The test's name, if the scores give one."),
    Column("season", "text", "When the test was taken."),
    Column("scale", "int", "The scale's number within its year, as in growth_scales.", 0),
    Column("scale_grade", "grade", "The grade. Blank for a course, which has one scale for all grades.", -1, 13),
    Column("n_students", "int", "Students. One who counts in two subjects, or in two years, is counted in each.", 0),
    Column("n_distinct_students", "int", "Students, each counted once however many scores they have.", 0),
    Column("mean_score", "float", "Mean scale score."),
    Column("sd_score", "float", "Standard deviation of scale scores.", 0),
    Column("z", "float", "The score as a z-score on its scale."),
    Column("z_sem", "float", "The score's standard error of measurement, in z-scores.", 0),
    Column("model", "int", "The number, within its year, of the test and grade's model, as in growth_models.", 0),
    Column("pattern", "int", "The number, within its model, of a set of earlier tests, as in forecast_weights.", 0),
    Column("actual_score", "float", "The spring scale score."),
    Column("expected_score", "float", "The expected score, on the same scale."),
    Column("forecast", "float", "The z-score that earlier scores alone predict."),
    Column("for_curve", "float", "The adjustment for the slope and bend of scores on forecasts among classmates."),
    Column("for_record", "float", "The adjustment for covariates, a repeated grade, support and missing tests."),
    Column("for_last_class", "float", "The adjustment for what last year's class gained, which fades."),
    Column(
        "for_test_error", "float", "The adjustment for error in earlier scores, which hides part of a class's level."
    ),
    Column("expected", "float", "The expected z-score: the forecast and its four adjustments."),
    Column("residual", "float", "Actual less expected z-score."),
    Column("weight", "float", "The precision of the residual: 1 / its variance.", 0),
    Column(
        "headroom", "float", "The share of real growth that the score shows. It is 1 without a ceiling or floor.", 0, 1
    ),
    Column("intake", "float", "The level of the class's forecasts, from the average, apart from chance."),
    Column("school_intake", "float", "The same for the school's students in the grade."),
    Column("years_since_test", "float", "Years since the latest earlier score. 0 is this fall.", 0),
    Column("new_to_subject", "float", "1 with no earlier score in the subject, unless it is a course. Else 0.", 0),
    Column("mean_forecast", "float", "The forecast for a student whose earlier scores are all at their means."),
    Column("r_squared", "float", "The share of the variance of scores that expected scores explain.", high=1),
    Column("student_variance", "float", "The variance of residuals within a class.", 0),
    Column("error_slope", "float", "for_test_error, for each z-score of intake."),
    Column("years_back", "int", "How many years earlier the test was. 0 is this fall.", 0, 4),
    Column("earlier_subject", "text", "The subject of the earlier test."),
    Column("earlier_test", "text", "The name of the earlier test."),
    Column("coefficient", "float", "What a z-score on the earlier test adds to the forecast."),
    Column("earlier_mean", "float", "The mean z-score of the model's students on the earlier test."),
    Column("term", "text", "A term of the adjustments."),
    Column("part", "text", "The adjustment that the term is part of. Blank: it is fitted, and adjusts nothing."),
    Column("estimate", "float", "The term's coefficient."),
    Column("section", "int", "The number, within its year, of one teacher's part in a class, subject and grade.", 0),
    Column("section_year", "year", "The year of the section."),
    Column("classroom", "int", "The class's number within its year. Co-teachers' sections share it.", 0),
    Column("experience", "float", "The teacher's year in the district. 1 is the first.", 0),
    Column("n_effective", "float", "The sum of the students' shares.", 0),
    Column("teacher_students", "float", "Students. One in several of a teacher's sections is split among them.", 0),
    Column("school_students", "float", "Students. One in several of a school's sections is split among them.", 0),
    Column(
        "school_noise", "float", "Its part of the variance of its school's total growth that is students' noise.", 0
    ),
    Column("raw_growth", "float", "The students' actual less expected z-score, as a mean by share."),
    Column("mean_z", "float", "Achievement: the students' z-score, as a mean by share."),
    Column("mean_expected", "float", "The students' expected z-score, as a mean by share."),
    Column("old_test_share", "float", "The share of students whose last test was more than a year before.", 0, 1),
    Column("one_class_share", "float", "The share of students whose only earlier scores are from one class.", 0, 1),
    Column(
        "student_group", "int", "The number, within its year, of students with like shares of the same sections.", 0
    ),
    Column("dimension", "text", "What divides the students: expected_third, or the name of a flag."),
    Column("group", "code", "The group of students.", allowed=(*THIRDS, "yes", "no")),
    Column("noise_variance", "float", "The variance of raw_growth that is due to the number of students.", 0),
    Column("raw_se", "float", "The standard error of raw_growth. A school's allows for good and bad years.", 0),
    Column("difference", "float", "The group's growth less that of the other students. Blank if there are none."),
    Column("difference_se", "float", "The standard error of difference.", 0),
    Column("allowed_for", "float", "The group's for_record less the others'. With difference, it makes the whole gap."),
    Column("differs", "flag", "The group's raw growth is 3 standard errors or more from that of all these students."),
    Column("growth", "float", "Mean growth in z-scores, before any allowance for the students' records."),
    Column("component", "text", "A kind of effect: see the method page."),
    Column("sd", "float", "The standard deviation of such effects, in z-scores.", 0),
    Column("correlation", "float", "The correlation of such effects between subjects.", 0, 1),
    Column(
        "persistent_relative_se",
        "float",
        "The standard error of the subject's lasting variance, as a share of it.",
        0,
        formerly="lasting_doubt",
    ),
    Column("n_repeat_teachers", "int", "Teachers seen in two or more years. With no rosters, schools' grades.", 0),
    Column("calibrated", "flag", "False if too few teachers were seen twice to tell them from one class's year."),
    Column("window", "int", "Years pooled, ending with this one.", 1, 3),
    Column("n_years", "int", "Years of the window that have students.", 1, 3),
    Column("own_part", "float", "The share of all the students on its tests that are its own.", 0),
    Column("value_added", "float", "What a student gains from a whole year here, against the average, in z-scores."),
    Column("from_experience", "float", "What teachers with this much experience add."),
    Column("from_school", "float", "What the school and its district add."),
    Column("from_teacher", "float", "What the teacher adds in any subject."),
    Column("from_subject", "float", "What the teacher adds in this subject, beyond that."),
    Column("from_luck", "float", "What is put down to one class's or one grade's year."),
    Column(
        "from_feeder",
        "float",
        "What a grade gains every year beyond its teachers. It counts for schools, and not for teachers.",
    ),
    Column("from_intake", "float", "What is put down to the level of the class's intake."),
    Column("from_average", "float", "What all the sections of the test and grade have in common."),
    Column("unshrunken", "float", "The estimate if none of its own sections' growth were put down to chance."),
    Column("from_limit", "float", "What the limit on a school's shrinkage gives back. It is 0 for any other result."),
    Column("limit_se", "float", "The error that comes of from_limit.", 0),
    Column("own_weight", "float", "How far the result moves when its own students' growth rises by 1.", 0, 1),
    Column("borrowed", "float", "The share of the result that rests on evidence other than its own students.", 0, 1),
    Column("model_se", "float", "The standard error within the mixed model.", 0),
    Column(
        "variances_se", "float", "The error that comes of the variances being estimated.", 0, formerly="variances_doubt"
    ),
    Column(
        "intake_se",
        "float",
        "The error that comes of not knowing a school's intake from its teaching.",
        0,
        formerly="intake_doubt",
    ),
    Column(
        "unseen_se",
        "float",
        "The error that comes of what the expected score misses, such as the fading of a school's earlier work.",
        0,
        formerly="unseen_doubt",
    ),
    Column(
        "one_class_se",
        "float",
        "The error that comes of resting on one earlier class's scores alone.",
        0,
        formerly="one_class_doubt",
    ),
    Column("within_school", "float", "Value-added less that of the school's other teachers of the subject, if any."),
    Column("within_school_se", "float", "The standard error of within_school.", 0),
    Column("among_similar", "float", "Value-added less what the school's intake and poverty predict across schools."),
    Column("among_similar_se", "float", "The standard error of among_similar.", 0),
    Column(
        "verdict",
        "code",
        "What the result supports. like_school is significant, but not shown to be the teacher's own. It is blank for "
        "a provisional result.",
        allowed=("above", "average", "below", "like_school"),
    ),
    Column("se", "float", "Standard error.", 0),
    Column("lower", "float", "Lower bound of the interval."),
    Column("upper", "float", "Upper bound of the interval."),
    Column("percentile", "float", "Percentile among the true effects of the like results.", 0, 100),
    Column("percentile_lower", "float", "Percentile of the lower bound.", 0, 100),
    Column("percentile_upper", "float", "Percentile of the upper bound.", 0, 100),
    Column("growth_index", "float", "Value-added / standard error."),
    Column("level", "int", "The growth index cut at −2, −1, 1 and 2. A tie goes up.", 1, 5),
    Column("significant", "flag", "The interval excludes 0. Never true of a result that is not calibrated."),
    Column("statistic", "code", "What is measured.", allowed=tuple(STATISTICS)),
    Column("value", "float", "The statistic. Blank where the data cannot give it."),
    Column("n_teachers", "int", "Number of teachers.", 0),
)

OF_STUDENTS = "n_students n_effective n_years raw_growth mean_z mean_expected old_test_share one_class_share"
FAIRNESS_COLUMNS = COLUMNS.extended(
    Column("level", "code", "Whose results these are.", allowed=("teacher", "school")),
    Column("dimension", "code", "What divides the results.", allowed=tuple(DIMENSIONS)),
    Column("group", "code", "Where the results stand on that dimension.", allowed=(*QUARTERS, *BY_HALF)),
    Column("n_results", "int", "Number of results.", 1),
    Column("mean_value_added", "float", "Their mean value-added."),
    Column("se", "float", "The standard error of that mean, by school. Blank if there is one school.", 0),
    Column("share_above", "float", "The share whose verdict is above.", 0, 1),
    Column("share_below", "float", "The share whose verdict is below.", 0, 1),
)
_RESULT = (
    "n_students n_effective value_added se lower upper percentile growth_index level significant calibrated "
    "percentile_lower percentile_upper borrowed n_years raw_growth mean_z mean_expected old_test_share "
    "one_class_share verdict?"
)
_WITHIN_SCHOOL = "within_school? within_school_se?"
ADJUSTMENTS = ["for_curve", "for_record", "for_last_class", "for_test_error"]
_VALUE_PARTS = "from_experience from_school from_teacher from_subject"

TABLES = by_name(
    COLUMNS.table(
        "growth_scores",
        "Each score as a z-score on its scale. It is blank on a scale with under 10 students, or with no spread.",
        "year scale student_id",
        "grade school_id? z? z_sem?",
        pupil_level=True,
    ),
    COLUMNS.table(
        "growth_scales",
        "Each scale: a subject, test, season and grade.",
        "year scale",
        "subject test? season scale_grade? n_students mean_score sd_score?",
    ),
    COLUMNS.table(
        "student_growth",
        "Each student's expected and actual score. The school is the one at testing, if the scores give it.",
        "year subject student_id",
        "grade school_id? actual_score expected_score z expected residual forecast for_curve for_record for_last_class "
        "for_test_error weight headroom years_since_test intake school_intake scale model pattern one_class_share "
        "new_to_subject",
        published=True,
        pupil_level=True,
    ),
    COLUMNS.table(
        "growth_models",
        "The model of expected scores for each test and grade.",
        "year model",
        "subject test? grade n_students mean_forecast r_squared student_variance error_slope",
        published=True,
    ),
    COLUMNS.table(
        "forecast_weights",
        "The weight of each earlier test in the forecast, for each set of earlier tests that students have.",
        "year model pattern years_back earlier_subject earlier_test?",
        "coefficient earlier_mean",
    ),
    COLUMNS.table("growth_coefficients", "The adjustments to the forecast.", "year model term", "part? estimate"),
    COLUMNS.table(
        "unmodelled_scores",
        "The spring scores that have no expected score, and why.",
        "year scale student_id",
        "subject grade reason",
        pupil_level=True,
    ).as_exclusions(kind="student", left_out_of="growth model"),
    COLUMNS.table(
        "growth_sections",
        "Each teacher's part in a class, subject and grade. A blank teacher has the students whom no roster claims.",
        "year section",
        "subject grade district_id? school_id? class_id? teacher_id? experience? n_effective teacher_students "
        "school_students raw_growth mean_z mean_expected intake school_intake years_since_test old_test_share "
        "classroom scale model one_class_share school_noise new_to_subject",
    ),
    COLUMNS.table("section_students", "The students of each section.", "year section student_id", "", pupil_level=True),
    COLUMNS.table(
        "growth_groups",
        "Students with like shares of the same sections: a row for each section, with the group's weighted mean.",
        "year student_group section",
        "share n_students weight residual",
        pupil_level=True,
    ),
    COLUMNS.in_categories("subject teacher_id school_id dimension group").table(
        "growth_subgroup_years",
        "The raw growth of each teacher's and each school's subgroups in one year.",
        "year subject teacher_id? school_id? dimension group",
        "n_students n_effective raw_growth noise_variance for_record",
    ),
    COLUMNS.table(
        "growth_of_groups",
        "How each group of students grew, in all schools and subjects, against students with the same earlier scores.",
        "year dimension group",
        "n_students growth se",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "growth_of_groups_by_subject",
        "How each group of students grew in one subject in all schools, against students with the same earlier scores.",
        "year subject dimension group",
        "n_students growth se difference? difference_se?",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "growth_variances",
        "How much each kind of effect varies in each subject, from this year and the two before.",
        "year subject component",
        "sd correlation persistent_relative_se n_repeat_teachers calibrated",
        published=True,
    ),
    COLUMNS.table(
        "growth_estimates",
        "Every teacher's, school's and district's estimate and its parts, whether or not it can be reported.",
        "year window teacher_id? school_id? district_id? subject? grade?",
        f"{OF_STUDENTS} own_part value_added {_VALUE_PARTS} own_weight model_se variances_se intake_se "
        f"unseen_se one_class_se se calibrated {_WITHIN_SCHOOL} n_distinct_students? unshrunken from_limit "
        "limit_se raw_se? from_feeder",
    ),
    COLUMNS.table(
        "section_effects",
        "The mixed model's solution: the parts of each section's growth, before the average is taken away.",
        "year window section_year section",
        f"{_VALUE_PARTS} from_luck from_feeder from_intake from_average",
    ),
    left_out_table(
        "unclaimed_students",
        "Students with an expected score whom no teacher claims.",
        "subject grade student_id",
        kind="student",
        left_out_of="teachers' growth",
    ),
    left_out_table(
        "unreported_growth",
        "Teachers and schools whose estimates are not reported.",
        "kind window subject? school_id? teacher_id?",
        left_out_of="growth results",
    ),
    COLUMNS.table(
        "teacher_growth",
        "Each teacher's value-added in a subject, wherever and in whatever grade they taught it.",
        "year window subject teacher_id",
        f"{_RESULT} {_WITHIN_SCHOOL} n_distinct_students?",
        published=True,
    ),
    COLUMNS.table(
        "teacher_composite",
        "Each teacher's value-added over all their subjects, pooled by share.",
        "year window teacher_id",
        f"{_RESULT} {_WITHIN_SCHOOL} n_distinct_students?",
        published=True,
    ),
    COLUMNS.table(
        "school_growth",
        "Each school's value-added. A blank subject or grade means all.",
        "year window subject? grade? school_id",
        f"{_RESULT} among_similar? among_similar_se? n_distinct_students? raw_se?",
        published=True,
    ),
    COLUMNS.table(
        "district_growth",
        "Each district's value-added against the other districts in the data. A blank subject or grade means all.",
        "year window subject? grade? district_id",
        f"{_RESULT} n_distinct_students?",
        published=True,
    ),
    COLUMNS.table(
        "growth_subgroups",
        "The value-added of a teacher's, or a school's, subgroups. Pages withhold the small ones; this table does not.",
        "year window subject teacher_id? school_id? dimension group",
        "n_students n_effective raw_growth value_added se lower upper raw_se differs? "
        "difference? difference_se? allowed_for?",
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "growth_validity",
        "Evidence on teacher_growth from these data, in every subject.",
        "year window subject statistic",
        "value? se? n_teachers",
        published=True,
    ),
    FAIRNESS_COLUMNS.table(
        "growth_fairness",
        "Three-year results and verdicts by the school's poverty, by intake and by program. A blank subject means all.",
        "year level subject? dimension group",
        "n_results mean_value_added se? share_above share_below",
        published=True,
    ),
)


def _tested_years(tables: InputRows, settings: Settings) -> set[int]:
    scores = tables["scores"]
    return set(scores.loc[scores["scale_score"].notna(), "year"].unique())


def _growth_years(tables: InputRows, settings: Settings) -> set[int]:
    """Those with spring scores, and with fall scores or with any in the four years before."""
    scores = tables["scores"].loc[tables["scores"]["scale_score"].notna(), ["year", "season"]]
    tested, fall = set(scores["year"].unique()), set(scores.loc[scores["season"] == "fall", "year"].unique())
    spring = scores.loc[in_spring(scores), "year"].unique()
    return {year for year in spring if year in fall or tested & set(range(year - YEARS_BACK, year))}


TESTED = YearSelector("tested", _tested_years)
GROWTH = YearSelector("growth", _growth_years)
