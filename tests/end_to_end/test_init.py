"""`valueadded init` on exports in their owners' layouts, and on files that it does not know."""

# ruff: noqa: E501 - The headings are as long as their owners made them.

import lzma
import re
import zipfile

import pytest

from tests.support.commands import valueadded
from tests.support.exports import initialised, read_as_configured
from tests.support.reading import ROSTERS, SCORES, listed, read, refused, write

ONEROSTER = {
    "academicSessions.csv": """sourcedId,status,dateLastModified,title,type,startDate,endDate,parentSourcedId,schoolYear
        f,,,Fall,semester,2007-09-01,2008-01-15,,2008
        s,,,Spring,semester,2008-01-16,2008-06-15,,2008""",
    "courses.csv": """sourcedId,status,dateLastModified,schoolYearSourcedId,title,courseCode,grades,orgSourcedId,subjects,subjectCodes
        m,,,,Numbers,M5,05,o,Mathematics,
        r,,,,Reading Workshop,R5,,o,,
        x,,,,Explorations,X5,05,o,,53234""",
    "classes.csv": """sourcedId,status,dateLastModified,title,grades,courseSourcedId,classCode,classType,location,schoolSourcedId,termSourcedIds,subjects,subjectCodes,periods
        c1,,,5A,,m,,scheduled,,o,"f, s",,,1
        c2,,,5B,"04,05",r,,scheduled,,o,s,,,2
        c3,,,5C,05,,,homeroom,,o,"f,s",,,3
        c4,,,5D,05,x,,scheduled,,o,f,,,4""",
    "users.csv": """sourcedId,status,dateLastModified,enabledUser,username,userIds,givenName,familyName,identifier
        u1,,,true,a,{State:001},Student,One,A1
        u2,,,true,b,"{LDAP:b},{State:002}",Student,Two,A2
        t1,,,true,c,,Teacher,One,
        t2,,,true,d,,Teacher,Two,""",
    "enrollments.csv": """sourcedId,status,dateLastModified,classSourcedId,schoolSourcedId,userSourcedId,role,primary,beginDate,endDate
        1,,,c1,o,t1,teacher,true,,2008-03-01
        2,,,c1,o,t2,teacher,true,2008-03-01,
        3,,,c1,o,a1,aide,false,,
        4,,,c1,o,u1,student,,,
        5,,,c1,o,u2,student,,2007-10-01,2008-03-01
        6,,,c2,o,t2,teacher,true,,
        7,,,c2,o,u1,student,,,
        8,tobedeleted,2008-01-01,c2,o,u2,student,,,
        9,,,c3,o,u2,student,,,
        10,,,c4,o,u2,student,,,
        11,,,c4,o,t1,teacher,false,,""",
}
# The standard's end dates are the first day after. "Reading Workshop" is no usual name of a subject.
LINKS = [
    ("001", "math", 5, "t1", "2007-09-01", "2008-02-29"),
    ("001", "math", 5, "t2", "2008-03-01", "2008-06-14"),
    ("001", "untested", None, "t2", "2008-01-16", "2008-06-14"),
    ("002", "homeroom", 5, None, "2007-09-01", "2008-06-14"),
    ("002", "math", 5, "t1", "2007-10-01", "2008-02-29"),
    ("002", "science", 5, "t1", "2007-09-01", "2008-01-14"),
]
MAP = {
    "AssessmentResults.csv": """TermName,StudentID,SchoolName,MeasurementScale,Discipline,GrowthMeasureYN,TestName,TestRITScore,TestStandardError
        Spring 2006-2007,001,North,Mathematics,Mathematics,TRUE,Math 2-5,200,3.1
        Fall 2007-2008,001,North,Mathematics,Mathematics,TRUE,Math 2-5,203,3.0
        Spring 2007-2008,001,North,Mathematics,Mathematics,FALSE,Math 2-5,190,2.5
        Spring 2007-2008,001,North,Mathematics,Mathematics,TRUE,Math 6+,212,2.9
        Spring 2007-2008,002,North,Reading,Reading,TRUE,Reading 2-5,205,3.3
        Spring 2007-2008,002,North,Language Usage,Language,TRUE,Language 2-12,207,3.2
        Summer 2007-2008,002,North,Reading,Reading,TRUE,Reading 2-5,206,3.3""",
    "StudentsBySchool.csv": """TermName,DistrictName,SchoolName,StudentID,StudentGender,Grade
        Spring 2006-2007,D,North,001,F,4
        Spring 2007-2008,D,North,001,F,5
        Spring 2007-2008,D,North,002,M,5
        Spring 2007-2008,D,South,002,M,5""",
}
RITS = [
    ("001", 2007, "spring", "math", 4, 200, 3.1),
    ("001", 2008, "fall", "math", 5, 203, 3.0),
    ("001", 2008, "spring", "math", 5, 212, 2.9),
    ("002", 2008, "spring", "ela", 5, 205, 3.3),
    ("002", 2008, "spring", "language usage", 5, 207, 3.2),
]
SCORE_COLUMNS = "student_id year season subject grade scale_score sem"
SGP = {
    "long.csv": """"","VALID_CASE","CONTENT_AREA","YEAR","ID","GRADE","SCALE_SCORE","ACHIEVEMENT_LEVEL","GENDER","ELL_STATUS","SCHOOL_NUMBER","DISTRICT_NUMBER"
        1,VALID_CASE,MATHEMATICS,2006_2007,1,4,400,Unsatisfactory,Gender: Female,ELL: Yes,10,470
        2,VALID_CASE,MATHEMATICS,2007_2008,1,5,450,Unsatisfactory,Gender: Female,ELL: No,10,470
        3,VALID_CASE,READING,2007_2008,1,5,NA,No Score,Gender: Female,ELL: Yes,10,470
        4,INVALID_CASE,MATHEMATICS,2007_2008,1,5,300,Unsatisfactory,Gender: Female,ELL: No,10,470
        5,VALID_CASE,MATHEMATICS,2007_2008,2,5,600,Advanced,Gender: Male,ELL: No,11,480""",
    "links.csv": """ID,CONTENT_AREA,YEAR,INSTRUCTOR_NUMBER,INSTRUCTOR_LAST_NAME,INSTRUCTOR_FIRST_NAME,INSTRUCTOR_WEIGHT,INSTRUCTOR_ENROLLMENT_STATUS
        1,MATHEMATICS,2007_2008,71,One,Teacher,0.8,Enrolled Instructor: Yes
        1,MATHEMATICS,2007_2008,72,Two,Teacher,0.2,Enrolled Instructor: Yes
        2,MATHEMATICS,2007_2008,72,Two,Teacher,1,Enrolled Instructor: No""",
}


def links(tables):
    rosters = tables["rosters"]
    days = {name: rosters[name].dt.strftime("%Y-%m-%d") for name in ("start_date", "end_date")}
    return listed(
        rosters.assign(**days).query("year == 2008"), "student_id subject grade teacher_id start_date end_date"
    )


def respelt(files, pattern, replacement):
    return {name: re.sub(pattern, replacement, text) for name, text in files.items()}


@pytest.mark.parametrize(
    "files",
    [
        ONEROSTER,
        respelt(ONEROSTER, r"(\d{4})-0?(\d+)-0?(\d+)", r"\2/\3/\1"),
        respelt(ONEROSTER, r",,2008(?=\n|$)", ",,2007"),
        respelt(ONEROSTER, "termSourcedIds", "TermSourcedId"),
        {f"sis/{name.replace('.', '_0612.')}": text for name, text in ONEROSTER.items()},
    ],
    ids=["as specified", "US dates", "years by their start", "another heading", "dated names"],
)
def test_oneroster_links_each_student_to_each_teacher_for_the_days_that_they_shared(tmp_path, files):
    tables = initialised(write(tmp_path, files | {"scores.csv": SCORES}), "oneroster")
    assert links(tables) == LINKS
    assert listed(tables["teachers"], "teacher_id year name") == [
        ("t1", 2008, "Teacher One"),
        ("t2", 2008, "Teacher Two"),
    ]


def test_oneroster_exports_of_two_years_may_use_the_same_ids(tmp_path):
    earlier = respelt(respelt(respelt(ONEROSTER, "2007", "2006"), "2008", "2007"), "Mathematics", "Art")
    for year, files in ((2007, earlier), (2008, ONEROSTER)):
        with zipfile.ZipFile(tmp_path / f"{year}.zip", "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text + "\n")
    tables = initialised(write(tmp_path, {"scores.csv": SCORES}), "oneroster")
    assert links(tables) == LINKS
    assert set(tables["rosters"].query("year == 2007")["subject"]) == {"untested", "homeroom", "science"}


def test_oneroster_without_sessions_takes_the_year_from_the_dates(tmp_path):
    files = {
        "classes.csv": "sourcedId,title,grades,schoolSourcedId,termSourcedIds,subjects\nc,c,05,o,Y,math",
        "enrollments.csv": "sourcedId,classSourcedId,userSourcedId,role,beginDate,endDate\n1,c,001,student,2007-08-20,2008-06-05\n2,c,t,teacher,,",
    }
    tables = initialised(write(tmp_path, files | {"scores.csv": SCORES}), "oneroster")
    assert links(tables) == [("001", "math", 5, "t", "2007-08-20", "2008-06-04")]


def test_map_gives_growth_measures_with_grades_from_the_students_file(tmp_path):
    tables = initialised(write(tmp_path, MAP), "nwea-map")
    assert listed(tables["scores"], SCORE_COLUMNS) == RITS
    assert set(tables["scores"]["school_id"]) == {"North"}
    assert listed(tables["students"], "student_id year female") == [
        ("001", 2007, 1),
        ("001", 2008, 1),
        ("002", 2008, 0),
    ]


def test_maps_combined_files_keep_reading_and_language_usage_apart(tmp_path):
    header = "TermName,StudentID,School_StateID,SchoolName,Grade,Subject,Course,GrowthMeasureYN,TestRITScore,TestStandardError"
    files = {
        "2007/ComboStudentAssessment.csv": f"{header}\nSpring 2006-2007,001,7,North,K,Language Arts,Reading,true,150,3",
        "2008/ComboStudentAssessment.csv": f"""{header}
            Spring 2007-2008,001,7,North,1,Language Arts,Reading,true,170,3
            Spring 2007-2008,001,8,South,1,Language Arts,Reading,true,170,3
            Spring 2007-2008,001,7,North,1,Language Arts,Language Usage,true,175,3""",
        "2008/ClassAssignments.csv": "TermName,StudentID,School_StateID,ClassName,TeacherName,TeacherID\nSpring 2007-2008,001,7,Reading 1B,One,t",
    }
    tables = initialised(write(tmp_path, files), "nwea-map")
    assert listed(tables["scores"], "year grade subject scale_score school_id") == [
        (2007, 0, "ela", 150, "7"),
        (2008, 1, "ela", 170, "7"),
        (2008, 1, "language usage", 175, "7"),
    ]
    assert listed(tables["rosters"], "year term subject teacher_id school_id") == [(2008, None, "ela", "t", "7")]
    assert '"*/ComboStudentAssessment.csv"' in (tmp_path / "valueadded.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("exports", [["oneroster", "nwea-map"], ["oneroster"], ["nwea-map"], []])
def test_oneroster_and_map_are_read_together(tmp_path, exports):
    tables = initialised(write(tmp_path, ONEROSTER | MAP), *exports)
    assert (links(tables), listed(tables["scores"], SCORE_COLUMNS)) == (LINKS, RITS)


def test_sgp_gives_valid_scores_ordered_levels_flags_weights_and_districts(tmp_path):
    tables = initialised(write(tmp_path, SGP), "sgp")
    assert listed(tables["scores"], "student_id year subject scale_score level school_id") == [
        ("1", 2007, "math", 400, 1, "10"),
        ("1", 2008, "ela", None, None, "10"),
        ("1", 2008, "math", 450, 1, "10"),
        ("2", 2008, "math", 600, 2, "11"),
    ]
    assert listed(tables["rosters"], "student_id teacher_id share") == [("1", "71", 0.8), ("1", "72", 0.2)]
    assert listed(tables["students"], "student_id year female ell") == [
        ("1", 2007, 1, 1),
        ("1", 2008, 1, 1),
        ("2", 2008, 0, 0),
    ]
    assert listed(tables["schools"], "school_id year district_id") == [
        ("10", 2007, "470"),
        ("10", 2008, "470"),
        ("11", 2008, "480"),
    ]


def test_sgp_keeps_apart_the_schools_of_two_districts_that_share_a_number(tmp_path):
    tables = initialised(write(tmp_path, respelt(SGP, ",11,", ",10,")), "sgp")
    assert set(tables["scores"]["school_id"]) == {"470_10", "480_10"}


def test_sgp_takes_a_code_among_the_growth_percentiles_for_none(tmp_path):
    rows = (f"VALID_CASE,READING,2007_2008,{at},4,400,{given}" for at, given in enumerate(["57", "0", "999", "NS"]))
    long = "\n".join(
        ["VALID_CASE,CONTENT_AREA,YEAR,ID,GRADE,SCALE_SCORE,SGP", *rows, "VALID_CASE,READING,2006_2007,0,3,380,"]
    )
    scores = initialised(write(tmp_path, {"long.csv": long}), "sgp")["scores"].query("year == 2008")
    assert listed(scores, "student_id reported_percentile") == [("0", 57), ("1", None), ("2", None), ("3", None)]


def test_sgp_reads_testing_windows_and_end_of_course_tests(tmp_path):
    long = """VALID_CASE,CONTENT_AREA,YEAR,ID,GRADE,SCALE_SCORE,SEM,SCHOOL_NUMBER,GRADE_ENROLLED
        VALID_CASE,MATHEMATICS,2006_2007.3,1,K.3,400,9,10,0
        VALID_CASE,MATHEMATICS,2007_2008.1,1,1.1,410,9,10,1
        VALID_CASE,MATHEMATICS,2007_2008.3,1,1.3,450,9,10,1
        VALID_CASE,ALGEBRA_I,2007_2008.3,2,EOCT,700,9,10,8"""
    assert listed(initialised(write(tmp_path, {"long.csv": long}), "sgp")["scores"], "year season grade") == [
        (2007, "spring", 0),
        (2008, "fall", 1),
        (2008, "spring", 1),
        (2008, "spring", 8),
    ]


@pytest.mark.parametrize("export", ["oneroster", "clever", "sds", "nwea-map", "i-ready", "star", "sgp"])
def test_a_folder_without_the_export_is_told_what_was_looked_for(tmp_path, export):
    said = valueadded("init", write(tmp_path, {"scores.csv": SCORES}), "--from", export, status=1).err
    assert "No file here has the headings of" in said and not (tmp_path / "valueadded.toml").exists()


def test_an_edited_configuration_is_never_replaced(tmp_path):
    initialised(write(tmp_path, SGP), "sgp")
    initialised(tmp_path, "sgp")
    edited = (tmp_path / "valueadded.toml").read_text(encoding="utf-8") + "# Checked.\n"
    (tmp_path / "valueadded.toml").write_text(edited)
    assert "valueadded-draft.toml" in valueadded("init", tmp_path, "--from", "sgp", status=1).out
    assert (tmp_path / "valueadded.toml").read_text(encoding="utf-8") == edited


def test_unknown_files_get_a_draft_with_each_proposal_a_warning(tmp_path):
    header = "Student Number,Student Name,Grade Level,Test Date,Overall Scale Score"
    files = {
        "Math 2007.csv": f"{header}\n001,x,4,x,610",
        "Math 2008.csv": f"{header}\n001,x,5,x,650",
        "it's [classes].csv": ROSTERS.replace("student_id,year", "SSID,School Year").replace("teacher_id", "Staff ID"),
        "bus routes.csv": "route,driver\n1,x",
    }
    tables = initialised(write(tmp_path, files))
    assert listed(tables["scores"], "student_id year subject grade scale_score") == [
        ("001", 2007, "math", 4, 610),
        ("001", 2008, "math", 5, 650),
    ]
    assert listed(tables["rosters"], "student_id year teacher_id") == [("001", 2008, "t"), ("002", 2008, "u")]
    notices = read_as_configured(tmp_path)[1]
    assert (
        "In Math 2008.csv, the year in which its school year ends is 2008; the season of the test is spring" in notices
    )
    assert "the column of the teacher is Staff ID" in notices


def test_a_draft_finds_a_column_for_each_subject_and_a_year_by_its_values(tmp_path):
    rows = "SSID,Term,Grade,Reading Score,Math Score\n1,Spring 2006-2007,4,500,600\n1,Spring 2007-2008,5,550,650"
    scores = initialised(write(tmp_path, {"state.csv": rows}))["scores"]
    assert listed(scores, "year subject scale_score") == [
        (2007, "ela", 500),
        (2007, "math", 600),
        (2008, "ela", 550),
        (2008, "math", 650),
    ]


def test_a_zip_file_in_capitals_is_read_as_init_describes_it(tmp_path):
    write(tmp_path, {"scores.csv": SCORES})
    with zipfile.ZipFile(tmp_path / "EXPORT.ZIP", "w") as archive:
        for name, text in ONEROSTER.items():
            archive.writestr(name, "".join(f"{line.strip()}\n" for line in text.splitlines()))
    valueadded("init", tmp_path)
    assert links(read(tmp_path, (tmp_path / "valueadded.toml").read_text(encoding="utf-8"))[0]) == LINKS


def test_each_file_is_named_with_what_it_was_taken_for(tmp_path):
    others = {
        "demographics.csv": "sourcedId,sex\nu1,male",
        "buses.csv": "route,driver\n1,x",
        "old.xls": "x",
        "a.pdf": "x",
    }
    said = valueadded("init", write(tmp_path, ONEROSTER | others | {"scores.csv": SCORES})).err
    for line in (
        "enrollments.csv: taken for OneRoster, and read for rosters, teachers.",
        "scores.csv: taken for the table scores.",
        "demographics.csv: not read. It is from OneRoster, and nothing in it is needed.",
        "buses.csv: not read, as no table or export has its headings (route and driver).",
        "old.xls: this format is not read.",
        "a.pdf: not read",
    ):
        assert line in said
    assert not (tmp_path / "templates").exists()
    assert "demographics" not in read(tmp_path, (tmp_path / "valueadded.toml").read_text(encoding="utf-8"))[1]


def test_us_files_are_never_taken_for_englands_tables(tmp_path):
    files = {"buildings.csv": "School ID,School Name,Type\n1,North,Elementary", "x.csv": "Student,School,Result\n1,1,5"}
    said = valueadded("init", write(tmp_path, files)).err
    assert "buildings.csv: taken for the table schools" in said and "institutions" not in said and "pupil" not in said


def test_a_compressed_file_is_read_as_it_lies(tmp_path):
    (tmp_path / "panel.csv.xz").write_bytes(lzma.compress(b"ID,GRADE_2007,GRADE_2008,SS_2007,SS_2008\n1,4,5,400,450\n"))
    assert listed(initialised(tmp_path, "sgp")["scores"], "year grade scale_score") == [(2007, 4, 400), (2008, 5, 450)]


def test_sgp_takes_a_flag_from_a_column_that_the_user_names_and_refuses_a_label_that_it_does_not_know(tmp_path):
    initialised(write(tmp_path, SGP), "sgp")
    configuration = (tmp_path / "valueadded.toml").read_text(encoding="utf-8")
    own = '[tables.students.flags]\nminority = { column = "DISTRICT_NUMBER", yes = [480] }'
    assert listed(read(tmp_path, configuration + own)[0]["students"], "student_id minority")[1:] == [("1", 0), ("2", 1)]
    write(tmp_path, respelt(SGP, "Male,ELL: No", "Male,Monitored"))
    said = refused(tmp_path, configuration)
    assert "long.csv, column ELL_STATUS: not a known flag" in said and "row 6: 'Monitored'" in said
    students = read(tmp_path, configuration + "[tables.students.codes.ell]\nMonitored = 1")[0]["students"]
    assert listed(students, "student_id ell")[-1] == ("2", 1)


def test_a_bad_value_in_a_joined_file_is_cited_in_that_file(tmp_path):
    initialised(write(tmp_path, MAP), "nwea-map")
    write(tmp_path, respelt(MAP, "001,F,4", "001,F,fourish"))
    said = refused(tmp_path, (tmp_path / "valueadded.toml").read_text(encoding="utf-8"))
    assert "StudentsBySchool.csv, column Grade: not a known grade.\n    row 2: 'fourish'" in said
