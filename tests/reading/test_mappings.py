"""Users' own names and codes. The mappings are those that docs/configuration.md shows."""

import re
import tomllib

import pandas as pd
import pyreadstat

from tests.support.commands import CHECKOUT
from tests.support.examples import save, table
from valueadded import compute, load_settings, read_tables


def documented(containing):
    blocks = re.findall(
        r"```toml\n(.*?)```", (CHECKOUT / "docs" / "configuration.md").read_text(encoding="utf-8"), re.DOTALL
    )
    (block,) = (block for block in blocks if containing in block)
    return load_settings(tomllib.loads(block))


def test_a_districts_own_names_codes_flags_and_wide_scores(tmp_path):
    tests = """OSIS,School Year,grade,ela_scale_score,ela_level,math_scale_score,math_level
        007,2006-07,4,640,2,,
        007,2007-08,5,661,3,702,4"""
    files = {
        "state_tests": table(tests),
        "rosters": table("student_id,year,grade,subject,school_id,teacher_id\n007,2008,5,HR,s,t\n007,2008,5,Art,s,u"),
        "students": table("student_id,year,race,sex\n007,2007,Hispanic,F\n008,2007,white,M\n009,2007,,"),
    }
    tables = read_tables(save(files, tmp_path), documented("ela_scale_score"))
    assert tables["scores"][
        ["student_id", "year", "subject", "grade", "scale_score", "level"]
    ].dropna().to_numpy().tolist() == [
        ["007", 2007, "ela", 4, 640, 2],
        ["007", 2008, "ela", 5, 661, 3],
        ["007", 2008, "math", 5, 702, 4],
    ]
    assert tables["rosters"][["subject", "teacher_id"]].to_numpy().tolist() == [["homeroom", "t"]]
    assert tables["students"]["minority"].tolist() == tables["students"]["female"].tolist() == [True, False, pd.NA]


def test_national_pupil_database_names(tmp_path):
    pupils = """KS4_PupilMatchingRefAnonymous,KS4_ACADYR,KS4_URN,KS4_DOB,KS2_ENGLEV,KS2_MATLEV,KS2_SCILEV
        CCF8,2003/2004,100049,01/03/1988,3,3,4"""
    exams = """KS4_PupilMatchingRefAnonymous,KS4_ACADYR,KS4_GRADE,KS4_GSIZE,KS4_POINTS
        CCF8,2003/2004,*,1,58
        CCF8,2003/2004,BB,2,92"""
    results = compute(save({"ks4_pupils": table(pupils), "ks4_exams": table(exams)}, tmp_path), documented("KS4_URN"))
    assert results["pupil_value_added"][["school_id", "input_score", "output_score", "median"]].to_numpy().tolist() == [
        ["100049", 23, 150, 236]
    ]


def test_gcse_grades_9_to_1():
    pupils = table("pupil_id,year,school_id,date_of_birth\np,2024,s,2008-03-01")
    awards = table("pupil_id,year,qualification,grade\np,2024,gcse,9\np,2024,gcse_double,5-4")
    results = compute({"pupils": pupils, "qualifications": awards}, documented("school.scales.capped.gcse"))
    assert results["output_scores"]["output_score"][0] == 18


def test_value_labels_are_read_where_they_are_the_data(tmp_path):
    scores = pd.DataFrame(
        {"student_id": ["a", "a"], "year": [2007, 2008], "grade": [4, 5], "subject": 2, "scale_score": 600, "level": 3}
    )
    labels = {"subject": {1: "Reading", 2: "Mathematics"}, "level": {3: "Proficient"}}
    pyreadstat.write_sav(scores, tmp_path / "scores.sav", variable_value_labels=labels)
    save({"rosters": scores.iloc[:, :3].assign(subject="math", school_id=1, teacher_id=1)}, tmp_path)
    assert read_tables(tmp_path)["scores"][["subject", "level"]].to_numpy().tolist() == [["math", 3]] * 2
