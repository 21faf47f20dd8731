"""Sound data folders for the fuzz command to damage, and the things that it puts in them."""

from typing import Any

ODD_CELLS = [
    *(
        "",
        " ",
        "NA",
        "-",
        "0",
        "-1",
        "1.5",
        "01",
        "1e999",
        "nan",
        "99999",
        "9" * 30,
        "1,5",
        '"1,234"',
        "1.23E+08",
        "50%",
    ),
    *("2007-08", "0000", "2101", "31/02/2008", "9999-12-31", "1 Ma 2008", "K", "yes", "fall", "math", "homeroom", "A*"),
    *('"', '"a\nb"', "'", "#REF!", "=1+1", "*", "**", "[", "..", "\\", "\0", "é", "٣", "²", "\u2028", "x" * 300, "row"),
]
ODD_SETTINGS: list[Any] = [*ODD_CELLS, 0, -1, 1, 10**18, 0.5, True, [], [""], [1, 2], ["year", "grade"], {}, {"a": {}}]

SCORES = """student_id,year,grade,subject,scale_score,level,season,sem,school_id
001,2007,4,math,610,2,,9,s
001,2008,5,math,650.5,3,spring,9,s
002,2008,5,ela,655,,fall,,s
"""
ROSTERS = """student_id,year,grade,subject,school_id,class_id,teacher_id,term,share,start_date,end_date
001,2008,5,math,s,c,t,fall,0.5,2007-09-01,2008-01-15
002,2008,5,homeroom,s,c,u,,,,
"""
DISTRICT = {
    "scores.csv": SCORES,
    "rosters.csv": ROSTERS,
    "students.csv": "student_id,year,ell,absences,homeless\n001,2007,yes,3,1\n002,2008,0,,no\n",
    "teachers.csv": "teacher_id,year,experience,name\nt,2008,1,One\n",
    "schools.csv": "school_id,year,min_grade,max_grade,district_id\ns,2007,K,5,d\n",
    "valueadded.toml": 'growth.covariates = ["homeless"]\ninput.repeated_scores = "highest"\n',
}
ENGLAND = {
    "pupils.csv": "pupil_id,year,school_id,date_of_birth,on_roll\np,2004,s,1988-03-01,1\nq,2004,s,01/03/1990,\n",
    "qualifications.csv": "pupil_id,year,qualification,grade,volume,points\np,2004,gcse,A,,\np,2004,other,,1,40\n",
    "key_stage_results.csv": "pupil_id,key_stage,subject,outcome\np,2,english,4\nq,3,maths,B\n",
    "institutions.csv": "school_id,type\ns,special\n",
    "progress.csv": "pupil_id,year,school_id,input_score,output_score\np,2004,s,1,2\n",
    "valueadded.toml": 'input.repeated_awards = "once"\n',
}
MAPPED = {
    "wide.csv": "id,lea,g7,g8,s7,s8,code,sex\n1,9,4,5,610,650,S,F\n2,9,,5,,655,A,M\n",
    "state_2008.txt": "9_105 640\n9_205 645\n",
    "classes.csv": "class,subject,staff\nc,Maths,t\n",
    "places.csv": "class,id\nc,9_1\nc,9_2\n",
    "valueadded.toml": """
[[tables.scores.sources]]
file = "wide.csv"
columns = { student_id = ["lea", "id"] }
constants = { subject = "math" }
wide = [
  { columns = { grade = "g7", scale_score = "s7" }, constants = { year = 2007 } },
  { columns = { grade = "g8", scale_score = "s8" }, constants = { year = 2008 }, skip = { code = ["A"] } },
]
[[tables.scores.sources]]
file = "state_*.txt"
positions = { student_id = [1, 3], grade = [4, 5], scale_score = [6, 9] }
from_file_name = ["year"]
constants = { subject = "ela" }
[tables.students]
file = "wide.csv"
columns = { student_id = ["lea", "id"] }
constants = { year = 2008 }
flags = { female = { column = "sex", yes = ["F"], no = ["M"] } }
[tables.rosters]
sql = "SELECT DISTINCT id AS student_id , subject , staff AS teacher_id FROM places JOIN 'classes.csv' USING (class)"
constants = { year = 2007, grade = 5, school_id = "s" }
codes = { subject = { Maths = "math" } }
shift_years = 1
""",
}
# These have no configuration, so `init` writes it.
ONEROSTER_AND_MAP = {
    "academicSessions.csv": "sourcedId,startDate,endDate,schoolYear\ny,2007-09-01,2008-06-15,2008\n",
    "courses.csv": "sourcedId,title,grades,subjects,subjectCodes\nm,Numbers,05,,52035\n",
    "classes.csv": "sourcedId,title,courseSourcedId,classType,schoolSourcedId,termSourcedIds\nc,5A,m,scheduled,s,y\n",
    "users.csv": "sourcedId,givenName,familyName,identifier,userIds\nu,A,B,001,{State:9}\nt,C,D,,\n",
    "enrollments.csv": "classSourcedId,userSourcedId,role,beginDate,endDate\nc,u,student,2007-10-01,\nc,t,teacher,,\n",
    "results.csv": "TermName,StudentID,Subject,GrowthMeasureYN,TestRITScore,TestStandardError\n"
    "Spring 2006-2007,001,Mathematics,TRUE,200,3\nSpring 2007-2008,001,Mathematics,TRUE,210,3\n",
    "by_school.csv": "TermName,StudentID,StudentGender,Grade\nSpring 2006-2007,001,F,4\nSpring 2007-2008,001,F,5\n",
}
SGP = {
    "long.csv": "VALID_CASE,CONTENT_AREA,YEAR,ID,GRADE,SCALE_SCORE,ACHIEVEMENT_LEVEL,ELL_STATUS,SCHOOL_NUMBER,"
    "DISTRICT_NUMBER\nVALID_CASE,READING,2006_2007,1,4,400,Low,ELL: Yes,1,7\n"
    "VALID_CASE,READING,2007_2008,1,5,450,High,ELL: No,1,7\n",
    "links.csv": "ID,CONTENT_AREA,YEAR,INSTRUCTOR_NUMBER,INSTRUCTOR_WEIGHT\n1,READING,2007_2008,5,1\n",
}
UNKNOWN = {"tests.csv": SCORES.replace("student_id", "SSID"), "classes.csv": ROSTERS.replace("teacher_id", "Staff")}

SAMPLES = [DISTRICT, DISTRICT, ENGLAND, MAPPED, MAPPED, ONEROSTER_AND_MAP, SGP, UNKNOWN]
