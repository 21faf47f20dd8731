"""The tables that users supply for the median lines."""

from valueadded.core.schema import SHARED, Column, by_name

MEASURES = ("ks2", "ks3", "post16", "custom")

SCHOOL_COLUMNS = SHARED.extended(
    Column("pupil_id", "id", "The pupil."),
    Column("date_of_birth", "date", "The date of birth."),
    Column("on_roll", "flag", "On the school's roll. Blank means yes.", decisive=True, blank_means="yes"),
    Column("key_stage", "int", "The key stage.", 2, 3),
    Column(
        "subject",
        "code",
        "The tested subject.",
        allowed=("english", "maths", "science"),
        spellings={"english": ("eng",), "maths": ("math", "mathematics", "mat"), "science": ("sci",)},
    ),
    Column("outcome", "text", "A level, E, N, B, or a disregarded result: D, A, Z, L, M, V or its word."),
    Column("qualification", "text", "gcse, a_level or another name on the point scales, or any other name."),
    Column("grade", "text", "The grade awarded, such as A*, AB or intermediate merit."),
    Column("volume", "float", "Size in GCSEs. Overrides the scale, and needs points.", 0, 100),
    Column("points", "float", "Points for the whole award. Overrides the scale, and needs volume.", 0, 10_000),
    Column("registered", "date", "When the pupil registered for an Advanced GNVQ."),
    Column("units_certified", "int", "Advanced GNVQ units certified in the row's year.", 0),
    Column(
        "type", "code", "The kind of school. Blank means mainstream.", allowed=("mainstream", "special"), decisive=True
    ),
    Column("measure", "code", "The measure.", allowed=MEASURES),
    Column("school_type", "code", "Whose line it is.", allowed=("mainstream", "special", "all")),
    Column("input_from", "float", "The band's lower edge.", -1e9, 1e9),
    Column("median", "float", "The median output score of the band.", -1e9, 1e9),
    Column("input_score", "float", "The pupil's starting point.", -1e9, 1e9),
    Column("output_score", "float", "The pupil's outcome.", -1e9, 1e9),
)

_AWARD_COLUMNS = SCHOOL_COLUMNS.extended(Column("subject", "text", "The subject, used to notice a repeated award."))

INPUT_TABLES = by_name(
    SCHOOL_COLUMNS.table(
        "pupils",
        "Each pupil's school in each year.",
        "pupil_id year",
        "school_id date_of_birth [on_roll]",
        pupil_level=True,
    ),
    SCHOOL_COLUMNS.table(
        "key_stage_results",
        "Key stage 2 and 3 test outcomes.",
        "pupil_id key_stage subject",
        "outcome?",
        pupil_level=True,
    ),
    _AWARD_COLUMNS.table(
        "qualifications",
        "One row per award.",
        "",
        "pupil_id year qualification grade? [subject] [volume] [points] [registered] [units_certified]",
        pupil_level=True,
    ),
    SCHOOL_COLUMNS.table(
        "institutions",
        "Each school's type. A row with a year holds from that year on.",
        "school_id [year]",
        "type? [name]",
    ),
    SCHOOL_COLUMNS.table(
        "supplied_lines",
        "Lines to use in place of published or fitted ones: one row per band.",
        "year measure school_type input_from",
        "median",
    ),
    SCHOOL_COLUMNS.table(
        "progress",
        "Any baseline and outcome, for the custom measure.",
        "pupil_id year",
        "school_id input_score? output_score?",
        pupil_level=True,
    ),
)
