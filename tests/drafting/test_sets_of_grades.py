"""Telling a school's results from the targets, mocks and other sets of grades beside them."""

import pandas as pd
import pytest

from tests.support.commands import valueadded
from tests.support.exports import read_as_configured
from tests.support.reading import listed, write
from tests.support.school_files import OAK, SUBJECTS, as_a_list, cohort, oak, schools


def test_a_lists_rows_of_targets_are_not_results(tmp_path):
    subjects = ("English Language", "Maths", "History", "French")
    rows = (f"A{at},{each},{kind}" for at in (1, 2) for each in subjects for kind in ("Target,9", "Actual,5"))
    valueadded("init", write(tmp_path, {"Oak 2024.csv": "\n".join(["UPN,Subject,Result Set,Grade", *rows])}))
    assert listed(read_as_configured(tmp_path)[0]["ks4_results"], "grade") == [("5",)] * 8


@pytest.mark.parametrize("shape", [as_a_list, lambda rows: rows])
@pytest.mark.parametrize("other", ["Target", "Teacher Assessment", "Y11 Spring"])
def test_only_the_real_set_of_rows_is_read(tmp_path, shape, other):
    oak(tmp_path, [shape(cohort(Batch="Actual")), shape(cohort(grades="9,9,9,99,9", Batch=other))])
    assert schools(tmp_path) == OAK


def test_a_set_that_lacks_some_awards_is_not_proposed(tmp_path):
    parts = [as_a_list(cohort(Batch="Provisional")), as_a_list(cohort(Batch="Actual"))[:18]]
    assert "what is the set of grades to read?" in oak(tmp_path, parts, status=1).err


@pytest.mark.parametrize("by_rows", [True, False])
def test_boards_that_share_no_award_are_not_rival_sets(tmp_path, by_rows):
    first, rest = (dict.fromkeys(each, "") for each in (SUBJECTS[:2], SUBJECTS[2:]))
    tiers = [
        cohort()[at : at + 3].rename(columns={each: f"{each} {tier}" for each in SUBJECTS})
        for at, tier in ((0, "(H)"), (3, "(F)"))
    ]
    parts = [cohort(Board="AQA", **first), cohort(Board="OCR", **rest)] if by_rows else tiers
    assert "set of grades" not in oak(tmp_path, parts).err
    assert schools(tmp_path) == OAK


def test_a_heading_that_is_left_unused_does_not_hide_the_chosen_set(tmp_path):
    parts = [cohort(grades="9,9,9,99,9").join(cohort()[SUBJECTS].add_suffix(" Exam"))]
    oak(tmp_path, parts, "--answer", "Oak 2024.csv: the set of grades to read", "exam")
    assert schools(tmp_path) == OAK


def test_two_sets_of_rows_that_nothing_names_are_asked_about(tmp_path):
    parts = [cohort(Batch="DC3"), cohort(grades="9,9,9,99,9", Batch="Y11 Exams")]
    assert (
        "what is the set of grades to read? It could be DC3 or Y11 Exams or every row."
        in oak(tmp_path, parts, status=1).err
    )
    oak(tmp_path, parts, "--answer", "Oak 2024.csv: the set of grades to read", "DC3")
    assert schools(tmp_path) == OAK


def test_two_grades_that_no_column_tells_apart_are_a_warning(tmp_path):
    oak(tmp_path, [as_a_list(cohort()), as_a_list(cohort(grades="5,4,9,55,5"))[12:14]])
    assert "Oak 2024.csv gives 2 pupils different grades in one subject" in read_as_configured(tmp_path)[1]


def test_a_set_of_columns_is_known_by_the_words_that_its_headings_share(tmp_path):
    earlier = cohort(grades="9,9,9,99,9")[SUBJECTS].add_suffix(" Y10 Exam")
    oak(tmp_path, [cohort(Art=2).rename(columns={each: f"{each} Result" for each in SUBJECTS}).join(earlier)])
    assert schools(tmp_path) == [(2024, "Oak", 6, 39 + 2)]


@pytest.mark.parametrize("last_rows", [[], [""], ["Average"]])
@pytest.mark.parametrize(
    ("title", "more"),
    [("Year 11 Target Grades\n\n", {}), ("", {"Grade Type": "Target"}), ("", {"Grade Type": ["Target"] * 5 + [""]})],
)
def test_a_sheet_that_calls_itself_targets_is_asked_about(tmp_path, title, more, last_rows):
    rows = pd.concat([cohort(**more), pd.DataFrame({"UPN": last_rows})]).to_csv(index=False, lineterminator="\n")
    (tmp_path / "Oak 2024.csv").write_text(title + rows, encoding="utf-8")
    assert "what is the kind of grades?" in valueadded("init", tmp_path, "--yes", status=1).err
