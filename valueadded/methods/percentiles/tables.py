"""The tables that growth percentiles take and make."""

from valueadded.core.publication import left_out_table
from valueadded.core.schema import FIRST_YEAR, LAST_YEAR, Column, by_name
from valueadded.records.us.tables import TEACHER_COLUMNS

# A student's earlier scores and their norm groups, the latest first. A group of order k uses the first k scores.
PRIORS = ["prior_1", "prior_2"]
NORM_GROUPS = ["norm_group_1", "norm_group_2"]
KNOTS = ["lower_boundary", "knot_1", "knot_2", "knot_3", "knot_4", "upper_boundary"]
SPLINES = [f"spline_{term}" for term in range(1, 8)]
PROJECTED = {percentile: f"score_at_{percentile}" for percentile in (35, 50, 65)}
TO_LEVEL = {level: f"to_level_{level}" for level in range(2, 10)}
PERCENTILES = "growth percentiles"
OUT_OF_REACH = 100
GROWTH = ("low", "typical", "high")

_COLUMNS = TEACHER_COLUMNS.extended(
    Column("teacher_id", "id", "The teacher."),
    Column("scale_score", "float", "The student's spring score."),
    Column("prior_1", "float", "The student's latest earlier score."),
    Column("prior_2", "float", "The student's score before that."),
    Column("norm_group", "text", "The students compared, named by their tests, such as `math 5 after math 4`."),
    Column("norm_group_1", "text", "The student's norm group with one earlier score."),
    Column("norm_group_2", "text", "The student's norm group with two earlier scores."),
    Column("n_priors", "int", "How many earlier scores the students are compared on.", 1, 2),
    Column("prior", "int", "Which earlier score the row is about. 1 is the latest.", 1, 2),
    Column("prior_subject", "text", "The subject of that earlier score."),
    Column("prior_test", "text", "The test of that earlier score."),
    Column("prior_grade", "grade", "The grade of that earlier score."),
    Column("prior_year", "year", "The year of that earlier score.", FIRST_YEAR, LAST_YEAR),
    Column("n_students", "int", "The number of students.", 0),
    Column("tau", "float", "The quantile that the curve follows: 0.005, 0.015 and so on to 0.995.", 0, 1),
    Column("baseline_year", "year", "The year of the supplied curves. Blank means that they were fitted this year."),
    Column("lower_boundary", "float", "Where the spline of the earlier score begins."),
    *(Column(name, "float", f"Knot {number} of the spline.") for number, name in enumerate(KNOTS[1:-1], start=1)),
    Column("upper_boundary", "float", "Where the spline ends."),
    Column("highest_score", "float", "The highest score that the test can give."),
    Column("constant", "float", "The curve's constant. It stands on the row of prior 1, and is 0 on that of prior 2."),
    *(Column(name, "float", f"The coefficient of B-spline {number}.") for number, name in enumerate(SPLINES, start=1)),
    Column("percentile", "int", "The student's growth percentile.", 1, 99),
    Column("growth", "code", "The band of the growth percentile.", allowed=GROWTH),
    Column("achievement", "float", "The percentile rank of the score itself, among all who took that test.", 0, 100),
    Column("n_effective", "float", "The sum of the students' shares.", 0),
    Column("mean_percentile", "float", "The mean growth percentile, weighted by share.", 1, 99),
    Column("mean_se", "float", "The mean's standard error. Blank where the shares total 1 or less.", 0),
    Column("median_percentile", "float", "The median growth percentile, weighted by share.", 1, 99),
    Column("median_se", "float", "The median's standard error. Blank where the shares total 1 or less.", 0),
    Column("median_achievement", "float", "The same students' median percentile rank of the score itself.", 0, 100),
    Column("chance", "float", "The chance of reaching at least this level next year.", 0, 1),
    Column("chances_from", "float", "Where this fifth of the range of chances begins.", 0, 1),
    Column("n_chances", "int", "Last year's chances in it. A student has one for each subject and level.", 1),
    Column("mean_chance", "float", "Their mean.", 0, 1),
    Column("share_reached", "float", "The share of them in which the level was reached this year.", 0, 1),
    Column("next_grade", "grade", "The grade that the projection is for."),
    *(Column(name, "float", f"Next year's score at growth percentile {at}.") for at, name in PROJECTED.items()),
    *(
        Column(
            name, "int", f"The least growth percentile that reaches level {level}. 100 means that none does.", 1, 100
        )
        for level, name in TO_LEVEL.items()
    ),
)
_CURVE = " ".join([*KNOTS, "constant", *SPLINES])
_SUMMARY = "n_students n_effective mean_percentile mean_se? median_percentile median_se? median_achievement"

INPUT_TABLES = by_name(
    _COLUMNS.table(
        "percentile_knots",
        "A state's own knots for growth percentiles. A row with a year holds for tests taken from that year on.",
        "subject grade [test] [year]",
        " ".join([*KNOTS, "[highest_score]"]),
    ),
    _COLUMNS.table(
        "percentile_baseline",
        "A baseline year's percentile_coefficients, which are used from that year on in place of new fits.",
        "year norm_group prior tau",
        f"n_priors {_CURVE} [subject] [grade] [baseline_year]",
    ),
)

TABLES = by_name(
    _COLUMNS.table(
        "percentile_priors",
        "Each student's spring score, with the earlier scores on which they can be compared.",
        "year subject student_id",
        "grade test? school_id? scale_score level? achievement prior_1? prior_2? norm_group_1? norm_group_2?",
        pupil_level=True,
    ),
    _COLUMNS.table(
        "norm_groups",
        "Each set of students who took the same run of tests, with a row for each of its earlier tests.",
        "year norm_group prior",
        "subject grade test? n_priors n_students prior_subject prior_test? prior_grade prior_year",
        published=True,
        small_groups=True,
    ),
    _COLUMNS.table(
        "percentile_coefficients",
        "The hundred growth curves of each norm group. A curve is the sum of its rows, one for each earlier score.",
        "year norm_group prior tau",
        f"subject grade n_priors baseline_year? {_CURVE}",
        published=True,
    ),
    _COLUMNS.table(
        "student_growth_percentiles",
        "Where each student's score stands among students who had the same earlier scores.",
        "year subject grade student_id",
        "n_priors percentile growth scale_score prior_1 prior_2? achievement norm_group school_id?",
        published=True,
        pupil_level=True,
    ),
    _COLUMNS.table(
        "teacher_growth_percentiles",
        "The mean and median growth percentile of each teacher's students.",
        "year subject teacher_id",
        _SUMMARY,
        published=True,
        small_groups=True,
    ),
    _COLUMNS.table(
        "school_growth_percentiles",
        "The mean and median growth percentile of each school's students. A blank grade means all.",
        "year subject grade? school_id",
        _SUMMARY,
        published=True,
        small_groups=True,
    ),
    _COLUMNS.table(
        "district_growth_percentiles",
        "The mean and median growth percentile of each district's students. A blank grade means all.",
        "year subject grade? district_id",
        _SUMMARY,
        published=True,
        small_groups=True,
    ),
    _COLUMNS.table(
        "growth_projections",
        "Each student's score next year at three growth percentiles, and the growth that each level would take.",
        "year subject student_id",
        " ".join(["next_grade norm_group n_priors", *PROJECTED.values(), *(f"{name}?" for name in TO_LEVEL.values())]),
        published=True,
        pupil_level=True,
    ),
    _COLUMNS.table(
        "level_chances",
        "Each student's chance of reaching each level next year, if next year's students grow as this year's did.",
        "year subject student_id level",
        "chance next_grade",
        published=True,
        pupil_level=True,
    ),
    _COLUMNS.table(
        "chance_outcomes",
        "Last year's chances against what happened, in each fifth of their range.",
        "year chances_from",
        "n_chances mean_chance share_reached n_students?",
        published=True,
        small_groups=True,
    ),
    _COLUMNS.extended(
        Column("dimension", "text", "The flag that divides the students."),
        Column("group", "code", "Whether they have it.", allowed=("yes", "no")),
    ).table(
        "chance_outcomes_by_group",
        "Last year's chances from 20% to under 80% against what happened, for each group of students.",
        "year dimension group",
        "n_chances mean_chance share_reached n_students",
        published=True,
        small_groups=True,
    ),
    left_out_table(
        "unranked_students",
        "Students who have a score and no growth percentile.",
        "subject grade school_id? student_id",
        kind="student",
        left_out_of=PERCENTILES,
    ),
)
