"""Every figure that the two publications print, typed again from them and put through the steps."""

import pandas as pd
import pytest

from tests.support.published_methods import Results
from valueadded.methods.median_lines.scales import published

SUBJECTS = ("english", "maths", "science")
KS2 = {"6": 39, "5": 33, "4": 27, "3": 21, "2": 15, "N": 15, "B": 15}
KS3 = {"E": 57, "8": 51, "7": 45, "6": 39, "5": 33, "4": 27, "3": 21}
KS3_ENGLISH, KS3_OTHERS = KS3 | {"N": 21, "B": 21}, KS3 | {"2": 15, "N": 15, "B": 15}
DISREGARDED = (
    "Disapplied",
    "Absent",
    "Not eligible for the test",
    "Ineligible",
    "Lost Script",
    "Missing",
    "Mixed tier",
)

# The publication gives A*, A, B, C and E. The others are our reading, on the same steps.
GCSE_2004 = {"A*": 58, "A": 52, "B": 46, "C": 40, "D": 34, "E": 28, "F": 22, "G": 16, "U": 0, "X": 0}
GCSE_2000 = {"A*": 8, "A": 7, "B": 6, "C": 5, "D": 4, "E": 3, "F": 2, "G": 1, "U": 0, "X": 0}
GNVQ_GRADES = [
    f"{level} {grade}" for level in ("Intermediate", "Foundation") for grade in ("Distinction", "Merit", "Pass")
]
FAILED = {"U": 0, "X": 0}


def gcses(grades):
    sizes = {"gcse": 1, "gcse_short": 0.5, "gcse_double": 2}
    return {name: (size, {grade: size * points for grade, points in grades.items()}) for name, size in sizes.items()}


AWARDS = {
    "capped": gcses(GCSE_2004),
    "post16_input": gcses(GCSE_2000)
    | {
        "gnvq_full": (4, dict(zip(GNVQ_GRADES, (30, 24, 20, 16, 12, 6), strict=True)) | FAILED),
        "gnvq_part_one": (2, dict(zip(GNVQ_GRADES, (15, 12, 10, 8, 6, 3), strict=True)) | FAILED),
        "gnvq_language": (0.5, {"Intermediate Pass": 3.5, "Foundation Pass": 2} | FAILED),
    },
    "post16_output": {
        "a_level": (1, {"A": 10, "B": 8, "C": 6, "D": 4, "E": 2, "N": 0} | FAILED),
        "as_level": (0.5, {"A": 5, "B": 4, "C": 3, "D": 2, "E": 1, "N": 0} | FAILED),
        "advanced_gnvq": (2, {"Distinction": 18, "Merit": 12, "Pass": 6, "No award": 0}),
    },
}
# Tables A to D: each band's range of inputs, and its median. The last band has no top, so 57 stands for it.
LINES = {
    (
        "ks2",
        "mainstream",
    ): "0-15 99, 17-18 126, 19 163, 21 202, 23-24 236, 25 272, 27 311, 29-30 338, 31 368, 33-57 404",
    ("ks2", "special"): "0 0, 15-17 36, 18-21 50, 22-24 57.5, 25-57 74",
    ("ks3", "mainstream"): "0-18 60, 19 98, 21 108, 23-24 154, 25 188, 27 212, 29-30 245, 31 272, 33 296, 35-36 320, "
    "37 338, 39 356, 41-42 377, 43 398, 45 416, 47-48 434, 49 452, 51-57 458",
    ("ks3", "special"): "0-15 0, 17 11, 18-19 54, 21-23 54, 24-25 70, 27-29 70, 30-57 116",
}


def cohort(rows, born="1988-03-01"):
    """A pupil for each row, and the rows under their ids."""
    rows = rows.assign(pupil_id=[f"p{number:03}" for number in range(len(rows))])
    return rows[["pupil_id"]].assign(year=2004, school_id=rows.get("school_id", "s"), date_of_birth=born), rows


def one_gcse(pupils):
    return pupils[["pupil_id", "year"]].assign(qualification="gcse", grade="C")


def test_key_stage_points():
    scales = {(2, subject): KS2 for subject in SUBJECTS} | {(3, "english"): KS3_ENGLISH}
    scales |= {(3, subject): KS3_OTHERS for subject in SUBJECTS[1:]}
    disregarded = dict.fromkeys(DISREGARDED) | {"Disapplied": 0}  # A disapplied pupil with a GCSE has an input of 0.
    rows = [(*test, *pair) for test, scale in scales.items() for pair in (scale | disregarded).items()]
    pupils, rows = cohort(pd.DataFrame(rows, columns=["key_stage", "subject", "outcome", "expected"]))
    tables = {"pupils": pupils, "qualifications": one_gcse(pupils), "key_stage_results": rows.drop(columns="expected")}
    found = rows.assign(measure="ks" + rows["key_stage"].astype("str")).merge(Results(tables)["input_scores"])
    assert found["input_score"].fillna(-1).tolist() == rows["expected"].fillna(-1).tolist()
    for (stage, subject), scale in scales.items():
        assert published("key_stage_points")[f"ks{stage}"][subject].keys() == scale.keys()


@pytest.mark.parametrize(
    ("use", "born", "year"),
    [("capped", "1988-03-01", 2004), ("post16_input", "1986-03-01", 2002), ("post16_output", "1986-03-01", 2004)],
)
def test_award_points(use, born, year):
    rows = [
        (name, grade, size, points) for name, (size, scale) in AWARDS[use].items() for grade, points in scale.items()
    ]
    pupils, rows = cohort(pd.DataFrame(rows, columns=["qualification", "grade", "volume", "points"]), born)
    awards = rows[["pupil_id", "qualification", "grade"]].assign(year=year)
    found = Results({"pupils": pupils, "qualifications": awards})["award_points"].sort_values("pupil_id")
    assert set(found["use"]) == {use}
    assert found[["volume", "points"]].to_numpy().tolist() == rows[["volume", "points"]].to_numpy().tolist()
    held = published("capped_points" if use == "capped" else "post16_points")[use]
    assert sum(len(scale["points"]) for scale in held.values()) == len(rows)


@pytest.mark.parametrize(("measure", "school_type"), LINES)
def test_tables_a_to_d(measure, school_type):
    bands = [
        (span.split("-"), float(median)) for span, median in map(str.split, LINES[measure, school_type].split(", "))
    ]
    pupils, rows = cohort(
        pd.DataFrame([(end, median) for ends, median in bands for end in ends], columns=["at", "median"])
    )
    # A scale on which each outcome is worth its own number puts a pupil at each end of each band.
    scales = {measure: {"maths": {end: float(end) for end in rows["at"]}}}
    tables = {
        "pupils": pupils,
        "qualifications": one_gcse(pupils),
        "key_stage_results": rows[["pupil_id"]].assign(key_stage=measure[-1], subject="maths", outcome=rows["at"]),
        "institutions": pd.DataFrame({"school_id": ["s"], "type": school_type}),
    }
    results = Results(tables, {"school": {"scales": scales}})
    assert results["pupil_value_added"]["median"].tolist() == rows["median"].tolist()
    assert results["median_lines"]["input_from"].tolist() == [float(ends[0]) for ends, _ in bands]
    assert results["school_value_added"].set_index("measure")["yardstick"][measure] == (
        {"ks2": 988.1, "ks3": 990.7}[measure] if school_type == "mainstream" else 1000
    )
