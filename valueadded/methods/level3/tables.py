"""The tables of 16–18 value added, and the years that have them."""

from dataclasses import replace

from valueadded.core.dated import years_in
from valueadded.core.publication import left_out_table
from valueadded.core.schema import Column, by_name
from valueadded.core.step import YearSelector
from valueadded.records.england.tables import ENGLAND

SIXTH_FORM = YearSelector("16 to 18", lambda tables, settings: years_in(tables, "level3_entries"))
BETWEEN = " | "  # The items of a list in one cell.
MOST_PRIOR_ATTAINMENT = 15  # Above any mean of GCSE points, and below most scores on the scale used before 2017.

COLUMNS = ENGLAND.extended(
    Column("qual_id", "id", "The Department's id for a subject in a qualification and cohort, such as 1111110101."),
    Column("prior_attainment", "float", "Mean points at key stage 4, on the 9 to 1 scale.", 0, MOST_PRIOR_ATTAINMENT),
    Column("points", "float", "Points for the whole entry. An A level is 60 for A*, down to 0 for a fail.", 0, 1000),
    Column("dfe_expected", "float", "The Department's expected points for the entry, to compare."),
    Column("dfe_value_added", "float", "The Department's value added for the entry, in points or grades, to compare."),
    Column("title", "text", "The qualification and the subject, as your file writes them."),
    Column("grade", "text", "The grade, such as A*, D*D or U. It gives the points where they are blank."),
    Column("qualification_number", "id", "Ofqual's number for the qualification.", headings=("QAN",), local=True),
    Column("forecast", "flag", "The grade is a mock or a prediction.", unread_if_unknown=True),
    Column("prior_from", "text", "The GCSEs from which prior attainment was worked out, if no column gave it."),
    Column("grades", "text", "Each grade's points, as in `A=50 | B=40`."),
    Column("titles", "text", "Each qualification that has this line, as `number=title`, with bars between them."),
    Column("basis", "text", "`national table`, or why the result is unofficial or a forecast."),
    Column("knot", "int", "The knot's number along the line, from 0.", 0),
    Column("cohort", "text", "A level, Academic, Applied general, Tech level or Technical certificate."),
    Column("qualification", "text", "The qualification. In results, its size follows if it comes in several."),
    Column("subject", "text", "The subject's name."),
    Column("size", "float", "The qualification's size. One A level is 1.", 0.01, 20),
    Column("most_points", "float", "The points of the qualification's top grade.", 0),
    Column("sd", "float", "The national standard deviation of the subject's value added, in grades.", 0, 20),
    Column("sd_disadvantaged", "float", "The same for disadvantaged students.", 0, 20),
    Column("entry", "int", "1, or the next number where a student has several entries with one qual_id.", 1),
    Column("counted_again", "flag", "The row is an A or AS level entry, counted again in the academic cohort."),
    Column("expected", "float", "The points on the national line at the student's prior attainment.", 0),
    Column("value_added", "float", "Grades above those expected."),
    Column("reason", "text", "Why the entry is left out."),
    Column("n_entries", "int", "Number of entries that count.", 1),
    Column("n_students", "int", "Number of students with such an entry.", 1),
    Column("se", "float", "Standard error.", 0),
    Column("lower", "float", "Lower bound of value_added."),
    Column("upper", "float", "Upper bound of value_added."),
    Column("withheld_reason", "text", "Why the result has no band, is on no page, and should not be made public."),
    Column("students", "code", "Which students.", allowed=("all", "disadvantaged")),
    Column("figure", "code", "The column of entry_value_added that differs.", allowed=("expected", "value_added")),
)

_ENTRIES = "One row per entry of a student at the end of 16 to 18 study."
_OF_AN_ENTRY = "[disadvantaged] [dfe_expected] [dfe_value_added] [grade] [qualification_number] [forecast]"
ENTRIES_AS_SUPPLIED = COLUMNS.extended(
    Column(
        "qualification", "text", "Such as A level or BTEC Extended Certificate. With subject, it can stand for qual_id."
    ),
    Column("subject", "text", "The subject, or the qualification's whole title."),
    replace(
        COLUMNS.columns["prior_attainment"],
        meaning="Mean points at key stage 4. Blank takes it from the student's GCSEs.",
        hints=("gcse", "aps", "prior"),
    ),
).table(
    "level3_entries",
    _ENTRIES,
    "",
    f"pupil_id year school_id [qual_id] [prior_attainment] [points] {_OF_AN_ENTRY} [qualification] [subject]",
    pupil_level=True,
)

INPUT_TABLES = by_name(
    COLUMNS.table(
        "level3_entries",
        _ENTRIES,
        "",
        f"pupil_id year school_id qual_id prior_attainment? points {_OF_AN_ENTRY} [title] [prior_from]",
        pupil_level=True,
    ),
    COLUMNS.extended(
        Column("heading", "text", "A heading of a sixth form's marksheet, or a result's subject.", verbatim=True),
        Column(
            "subject", "text", "Its whole title, such as BTEC Extended Certificate in Sport. With none it is left out."
        ),
        Column("school_id", "id", "The one school in which it means that. Blank is for every other school."),
    ).table(
        "level3_headings",
        "It says which qualification a sixth form's heading means, where that is not plain. A blank changes nothing.",
        "heading [school_id]",
        "subject?",
    ),
    COLUMNS.table(
        "level3_national",
        "The national lines, one row per knot. The Department's workbook is read as it is.",
        "year qual_id knot",
        "prior_attainment points cohort qualification subject size sd [sd_disadvantaged] [most_points] [grades] "
        "[titles]",
    ),
)

_LEVELS = "cohort qualification? qual_id?"
_RESULT = "subject? n_entries n_students value_added se lower upper band? withheld_reason? national_table basis?"

TABLES = by_name(
    COLUMNS.table(
        "entry_value_added",
        "Each entry's expected points and value added, or why it is left out.",
        "year school_id pupil_id qual_id entry",
        "cohort? qualification? subject? size? disadvantaged? counted_again prior_attainment? points expected? "
        "value_added? reason? national_table basis? grade? prior_from? title?",
        published=True,
        pupil_level=True,
    ),
    COLUMNS.table(
        "level3_value_added",
        "Each school's value added in each subject, qualification and cohort. A total leaves the finer keys blank.",
        f"year school_id {_LEVELS}",
        _RESULT,
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "level3_disadvantaged",
        "The same for disadvantaged students.",
        f"year school_id {_LEVELS}",
        _RESULT,
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "level3_groups",
        "The same for each group of schools.",
        f"year group_id students {_LEVELS}",
        _RESULT,
        published=True,
        small_groups=True,
    ),
    COLUMNS.table(
        "level3_differences",
        "Each figure of an entry that differs from the Department's, where level3_entries has the Department's.",
        "",
        "year school_id pupil_id qual_id figure ours? dfe difference?",
        published=True,
        pupil_level=True,
    ),
    left_out_table(
        "unscored_entries",
        "Entries with no expected points. The subject is the qual_id.",
        "subject school_id pupil_id",
        kind="pupil",
        measure="level3",
        left_out_of="16-18 value added",
    ),
)
