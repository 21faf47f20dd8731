"""Teaching groups and gaps, against answers worked by hand, and as schools' files give them."""

import pandas as pd
import pytest

from tests.support.england import Results, award, cohort, compute, national, scoring
from tests.support.reading import listed
from tests.support.school_files import as_a_list, oak
from tests.support.school_files import cohort as marksheet
from valueadded import load_settings

MATHS = pd.DataFrame({"year": [2024], "subject": "Mathematics", "ks2_from": 0, "mean_grade": 4.5, "variance": 2.25})


def in_sets(**grades):
    entries = [award("Maths", grade, class_id=name.strip("_") or None) for name, own in grades.items() for grade in own]
    return cohort({f"P{at}": [each] for at, each in enumerate(entries)})


def test_a_groups_progress_is_over_its_own_entries():
    results = compute(in_sets(top="777766668", small="34345", _="9") | national() | {"subject_estimates": MATHS})
    # 60 / 9 - 4.5, and 1.96 × √(9 × 2.25) / 9 = 0.98.
    assert listed(results["class_progress"], "class_id n_included mean_grade progress lower upper withheld_reason") == [
        ("small", 5, None, None, None, None, "too few pupils"),
        ("top", 9, 6.67, 2.17, 1.19, 3.15, None),
    ]
    assert results["subject_progress"]["n_included"].item() == 15


def test_groups_can_be_compared_in_a_school_that_is_its_own_yardstick():
    results = compute(in_sets(a="666666", b="444444"))
    assert results["subject_progress"]["progress"].isna().all()
    assert results["class_progress"]["progress"].tolist() == [1, -1]
    assert compute(in_sets(only="456456"))["class_progress"]["progress"].isna().all()


def gaps(tables, columns="school_id dimension n_in n_out progress_in progress_out gap lower upper"):
    return listed(compute(tables | national((59, 20.0, None), sd=1.5))["progress8_gaps"], columns)


def test_a_gap_is_a_difference_of_means():
    tables = scoring([15] * 6 + [24] * 12 + [0], disadvantaged=[True] * 6 + [False] * 12 + [True])
    tables["ks4_pupils"].loc[18, "ks2_reading"] = None
    # 1.96 × 1.5 × √(1/6 + 1/12) = 1.47.
    assert gaps(tables) == [(school, "disadvantaged", 6, 12, -0.5, 0.4, -0.9, -2.37, 0.57) for school in ("S", None)]


@pytest.mark.parametrize("n_flagged", [5, 7])
def test_a_gap_with_five_on_either_side_is_withheld_whole(n_flagged):
    found = gaps(scoring([20] * 12, sen=["K"] * n_flagged + ["N"] * (12 - n_flagged)))
    assert found[0] == ("S", "sen", n_flagged, 12 - n_flagged, None, None, None, None, None)


def test_a_school_that_gives_no_flag_is_not_counted_among_the_rest():
    tables = scoring([20] * 18, school_id=["A"] * 12 + ["B"] * 6, female=["F", "M"] * 6 + [None] * 6)
    assert gaps(tables, "school_id n_in n_out") == [("A", 6, 6), (None, 6, 6)]


def test_each_trust_has_its_own_gap():
    tables = scoring([10, 20] * 6 + [20, 10] * 6, school_id=["A"] * 12 + ["B"] * 12, female=["girl", "boy"] * 12)
    groups = pd.DataFrame({"School": ["A", "B"], "Trust": ["North", "South"]})
    found = compute(tables | national() | {"school_groups": groups})["group_progress8_gaps"]
    assert listed(found, "group_id gap") == [("North", -1), ("South", 1)]


def test_a_column_with_other_codes_is_left_unread_with_a_warning():
    results = compute(scoring([20] * 12, female=["T", "F"] * 6) | national())
    assert results["progress8_gaps"].empty
    assert "the whole column was left unread" in " ".join(results.dataset.notices)


def read(folder):
    return Results(folder, load_settings(folder / "valueadded.toml"))


def classes(folder):
    return dict(listed(read(folder).dataset.rows["ks4_results"], "subject class_id"))


def test_a_marksheets_classes_go_with_their_subjects(tmp_path):
    sets = {"Maths Set": "1", "English Class": "11En", "Class: Science": "11Sc", "Y10 History Group": "10Hi"}
    more = {"Class Civ": "", "Biology": "", "French": "6", "French Grp": "2", "Reg Group": "11A", "Maths Teacher": "AB"}
    said = oak(tmp_path, [marksheet(**sets, **more, **{"SEN Status": "K", "Gender": "Female"})]).err
    assert classes(tmp_path) == {
        **{"Maths": "1", "English Language": "11En", "English Literature": "11En"},
        **{"Combined Science": "11Sc", "History": None, "French": "2"},
    }
    assert "sen from SEN Status, female from Gender" in said
    assert read(tmp_path)["pupil_progress8"][["sen", "female"]].all(axis=None)


def test_a_class_that_goes_with_no_column_of_grades_is_a_warning(tmp_path):
    others = dict.fromkeys(("Reg Group", "Tutor Group", "Ethnic Group", "Vulnerable Groups", "French Class"), "x")
    oak(tmp_path, [marksheet(**{"Ma Set": "1", "MFL Class": "11Fr"}, **others)])
    assert classes(tmp_path)["Maths"] == "1"
    assert "no subject's teaching groups were read from MFL Class and French Class." in " ".join(
        read(tmp_path).dataset.notices
    )


@pytest.mark.parametrize("n_columns", [1, 2])
def test_several_columns_headed_only_class_are_a_warning_and_one_is_the_form(tmp_path, n_columns):
    rows = marksheet()
    oak(tmp_path, [pd.concat([rows, *[pd.Series("11x", rows.index, name="Class")] * n_columns], axis=1)])
    assert ("read from the 2 columns headed Class." in " ".join(read(tmp_path).dataset.notices)) == (n_columns == 2)
    assert not any(classes(tmp_path).values())


def test_a_column_that_looks_like_results_is_not_also_called_a_class(tmp_path):
    oak(tmp_path, [marksheet(**{"Class Civ": "6"})])
    (notice,) = (each for each in read(tmp_path).dataset.notices if "Class Civ" in each)
    assert "like results" in notice


@pytest.mark.parametrize("heading", ["Maths Sets", "Maths Class ID", "Maths Set No"])
def test_a_class_is_found_under_other_usual_headings(tmp_path, heading):
    oak(tmp_path, [marksheet(**{heading: "1.0"})])
    assert classes(tmp_path)["Maths"] == "1"


def test_a_second_label_is_passed_over_and_a_class_of_some_school_year_is_a_warning(tmp_path):
    oak(tmp_path, [marksheet(**{"Maths Class ID": "77", "Maths Class": "11Ma", "History Class 2022/23": "10Hi"})])
    assert (classes(tmp_path)["Maths"], classes(tmp_path)["History"]) == ("11Ma", None)
    assert "were read from History Class 2022/23." in " ".join(read(tmp_path).dataset.notices)


@pytest.mark.parametrize("other", ["Maths Set", "Maths Class"])
def test_two_columns_that_could_be_a_subjects_class_are_not_chosen_between(tmp_path, other):
    rows = marksheet(**{"Maths Class": "11Ma2"})
    oak(tmp_path, [pd.concat([rows, pd.Series("10Ma1", rows.index, name=other)], axis=1)])
    assert classes(tmp_path)["Maths"] is None
    (notice,) = (each for each in read(tmp_path).dataset.notices if "Maths Class" in each)
    assert "could each give the teaching groups of Maths" in notice


@pytest.mark.parametrize("is_a_form", [False, True])
def test_a_lists_class_is_read_unless_it_is_the_pupils_form(tmp_path, is_a_form):
    rows = as_a_list(marksheet())
    oak(tmp_path, [rows.assign(Class="11" + (rows["UPN"].str[-1] if is_a_form else rows["Subject"].str[:2]))])
    assert classes(tmp_path)["Maths"] == (None if is_a_form else "11Ma")
