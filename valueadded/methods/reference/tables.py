"""The state's figures, the tables that are made from them, and the years that have any."""

from valueadded.core.publication import left_out_table
from valueadded.core.schema import Column, by_name
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, YearSelector
from valueadded.records.us.tables import INPUT_TABLES, TEACHER_COLUMNS

WINDOWS = (1, 3)
GAINS = "gains against the state"

COLUMNS = TEACHER_COLUMNS.extended(
    INPUT_TABLES["scores"].column("reported_percentile"),
    Column("mean_score", "float", "The mean scale score of all the state's students.", -1e9, 1e9),
    Column("sd_score", "float", "The standard deviation of their scale scores.", 0, 1e9),
    Column("proficient", "float", "The share of them who were proficient, as 0.45 or 45%.", 0, 1, percent=True),
    Column("z", "float", "The reference z: (scale_score − mean_score) / sd_score."),
    Column("earlier_season", "code", "Last spring, or this fall.", allowed=("spring", "fall")),
    Column("earlier_test", "text", "The name of the earlier test."),
    Column("earlier_score", "float", "The earlier scale score."),
    Column("earlier_mean", "float", "The state's mean on the earlier test."),
    Column("earlier_sd", "float", "The state's standard deviation on the earlier test.", 0),
    Column("earlier_z", "float", "The earlier score's reference z."),
    Column("gain", "float", "This spring's reference z less the earlier one. The state's own students gain 0."),
    Column("standing_test", "text", "The test that gives the student's standing, level and proficient."),
    Column("standing_z", "float", "The reference z on that test. It differs from z only where there are two tests."),
)
_RESULT_COLUMNS = COLUMNS.extended(
    Column("window", "int", "Years pooled, ending with this one.", 1, 3),
    Column("school_id", "id", "The school at which the students were tested. Blank means all."),
    Column("grade", "grade", "The tested grade. Blank means all.", -1, 13),
    Column("n_students", "int", "Students with a gain, once in each year. Where none has, those with a percentile.", 1),
    Column("n_years", "int", "Years of the window that have students.", 1, 3),
    Column("last_year", "int", "The latest of those years."),
    Column("n_tested", "int", "Students with a spring score, with or without the state's figures for it.", 1),
    Column("mean_z", "float", "The students' mean reference z this spring. The state's is 0."),
    Column("gain", "float", "The students' mean gain in reference z over a year. The state's is 0."),
    Column("students_se", "float", "The error that comes of the students' spread: their gains' sd / √n.", 0),
    Column("luck_se", "float", "The error that comes of a good or bad year in each school's grade.", 0),
    Column("se", "float", "Standard error: the root of the sum of the squares of students_se and luck_se.", 0),
    Column("lower", "float", "Lower bound of the interval."),
    Column("upper", "float", "Upper bound of the interval."),
    Column("median_percentile", "float", "The median of the growth percentiles that the state gave.", 0, 100),
    Column("n_percentiles", "int", "Students with such a percentile, once in each year.", 0),
    Column("proficient_level", "int", "The lowest level that is counted as proficient.", 2, 9),
    Column("n_levels", "int", "Students whose score has a level.", 0),
    Column("share_proficient", "float", "The share of those who are at proficient_level or above.", 0, 1),
    Column("state_proficient", "float", "The state's share, as a mean over the tests that those students took.", 0, 1),
)

REFERENCE_SCORES = COLUMNS.table(
    "reference_scores",
    "Fill in the mean and standard deviation that the state publishes for each test, to set your students against the "
    "state's. A row with neither is passed over.",
    "year subject grade [test] [season]",
    "mean_score? sd_score? [proficient]",
)

TABLES = by_name(
    COLUMNS.table(
        "student_gains",
        "Each student's spring score and gain, in the state's standard deviations.",
        "year subject student_id",
        "grade school_id? test? scale_score? level? mean_score? sd_score? proficient? z? earlier_season? earlier_test? "
        "earlier_score? earlier_mean? earlier_sd? earlier_z? gain? reported_percentile? standing_test? standing_z?",
        pupil_level=True,
    ),
    left_out_table(
        "students_without_gains",
        "Students who have a spring score, and no gain against the state.",
        "subject grade school_id? student_id",
        kind="student",
        left_out_of=GAINS,
    ),
    _RESULT_COLUMNS.table(
        "reference_gains",
        "How much students gained against the state's. A blank school or grade means all.",
        "year window school_id? subject grade?",
        "n_students mean_z? gain? se? lower? upper? median_percentile? n_percentiles n_years last_year students_se? "
        "luck_se?",
        published=True,
        small_groups=True,
    ),
    left_out_table(
        "unreported_gains",
        "Schools with too few students for a gain against the state.",
        "window subject school_id",
        kind="school",
        left_out_of=GAINS,
    ),
    _RESULT_COLUMNS.extended(Column("n_students", "int", "Students with a reference z, in any grade.", 1)).table(
        "reference_standing",
        "Where all tested students stand against the state's, and how many are proficient. A blank school means all.",
        "year school_id? subject",
        "n_students n_tested mean_z n_levels proficient_level? share_proficient? state_proficient?",
        published=True,
        small_groups=True,
    ),
)


def _referenced_years(tables: InputRows, settings: Settings) -> set[int]:
    """Those with scores, from the first that has the state's figures or its percentiles."""
    scores, reference = tables["scores"], tables["reference_scores"]
    given = {
        *reference.dropna(subset="mean_score")["year"],
        *scores["year"][scores["reported_percentile"].notna()].unique(),
    }
    return {year for year in scores["year"].unique() if year >= min(given)} if given else set()


REFERENCED = YearSelector("referenced", _referenced_years)
