"""Separators, headers, numbers and dates, as states and schools write them."""

import pytest

from tests.support.reading import SCORES, listed, read, refused, write


@pytest.mark.parametrize("separator", "^~:\x1f§")
def test_any_mark_may_separate_columns(tmp_path, separator):
    scores = read(write(tmp_path, {"scores.csv": SCORES.replace(",", separator)}))[0]["scores"]
    assert scores["scale_score"].tolist() == [610, 650, 655]


def test_a_separator_that_values_often_hold_is_read_once_it_is_named(tmp_path):
    write(tmp_path, {"scores.csv": SCORES.replace(",", "/")})
    assert "it has no column" in refused(tmp_path)
    assert len(read(tmp_path, '[tables.scores]\nseparator = "/"')[0]["scores"]) == 3


def test_a_space_separates_only_thousands(tmp_path):
    assert (
        1234 in read(write(tmp_path, {"scores.csv": SCORES.replace("610", "1 234")}))[0]["scores"]["scale_score"].values
    )
    assert "not a number.\n    row 2: '5 1234'" in refused(
        write(tmp_path, {"scores.csv": SCORES.replace("610", "5 1234")})
    )


@pytest.mark.parametrize(
    ("texts", "mapping"),
    [
        (("Spring 2024", "Fall 2024", "2025 Spring"), 'columns = { year = "When", season = "When" }'),
        (
            ("05/06/2024", "09/03/2024", "03/01/2025"),
            'from_date = { year = "When", season = "When" }\ndates = "month-first"',
        ),
    ],
)
def test_one_column_may_give_the_year_and_the_season(tmp_path, texts, mapping):
    rows = "student_id,When,grade,subject,scale_score\n1,{},3,math,1\n1,{},4,math,2\n1,{},4,math,3".format(*texts)
    scores = read(write(tmp_path, {"scores.csv": rows}), f"[tables.scores]\n{mapping}")[0]["scores"]
    assert listed(scores, "scale_score year season") == [(1, 2024, "spring"), (2, 2025, "fall"), (3, 2025, "spring")]


def test_an_unread_column_of_leaving_dates_is_a_warning_unless_it_is_empty_or_listed(tmp_path):
    rosters = "student_id,year,subject,school_id,teacher_id,Exit Date\n001,2008,math,s,t,{}"
    warning = "rosters.csv has columns that look like a leaving date, and are not used: Exit Date"
    assert warning not in read(write(tmp_path, {"scores.csv": SCORES, "rosters.csv": rosters.format("")}))[1]
    assert warning in read(write(tmp_path, {"rosters.csv": rosters.format("2007-10-01")}))[1]
    assert warning not in read(tmp_path, '[tables.rosters]\nunused = ["Exit Date"]')[1]


@pytest.mark.parametrize(("n_sound", "is_refused"), [(19, False), (18, True)])
def test_only_a_few_roster_rows_may_end_before_they_begin(tmp_path, n_sound, is_refused):
    rows = [f"001,2008,math,s,t{at},2007-09-01,{'2008-06-01' if at else '2007-08-01'}" for at in range(n_sound + 1)]
    header = "student_id,year,subject,school_id,teacher_id,start_date,end_date"
    write(tmp_path, {"scores.csv": SCORES, "rosters.csv": "\n".join([header, *rows])})
    if is_refused:
        assert "the end is before the start" in refused(tmp_path)
    else:
        tables, notices = read(tmp_path)
        assert len(tables["rosters"]) == n_sound and "end before they begin were left out: 1" in notices
