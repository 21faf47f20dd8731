import pytest

from tests.support.examples import table
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.core.typed_frames import as_declared, empty
from valueadded.methods.nyc.links import link_students

SETTINGS = load_settings()


def math_link(rows):
    text = "term,grade,subject,school_id,class_id,teacher_id\n" + rows.replace(" ", "\n")
    rosters = as_declared(
        CATALOG.tables["term_rosters"], table(text).replace("", None).assign(student_id="s", year=2008)
    )
    links = link_students(rosters, empty(CATALOG.tables["schools"]), SETTINGS).links.query("subject == 'math'")
    return " ".join(links[["school_id", "class_id", "teacher_id"]].fillna("-").to_numpy().ravel())


CASES = {
    "no term holds for both": (",4,math,A,1,t", "A 1 t"),
    "one term is enough": ("fall,4,math,A,1,t", "A 1 t"),
    "homeroom counts in grade 5": (",5,homeroom,A,1,t", "A 1 t"),
    "homeroom counts in a top grade 6": (",6,homeroom,A,1,t", "A 1 t"),
    "homeroom does not count in grade 6 below a grade 8": (",6,homeroom,A,1,t ,8,ela,A,2,u", ""),
    "the subject beats homeroom": (",4,homeroom,A,1,t ,4,math,A,2,u", "A 2 u"),
    "homeroom fills one term": ("fall,4,homeroom,A,1,t spring,4,math,A,2,u", "A 2 MOBILE"),
    "two teachers are a team": (",4,math,A,1,u ,4,math,A,1,t", "A 1 CO:t+u"),
    "a blank beside a name is ignored": (",4,math,A,1, ,4,math,A,1,t", "A 1 t"),
    "two teachers in two classes": (",4,math,A,2,t ,4,math,A,1,u", "A 1 MOBILE"),
    "one teacher in two classes": (",4,math,A,2,t ,4,math,A,10,t", "A 10 t"),
    "terms fill each other's gaps": ("fall,4,math,A,,t spring,4,math,,2,", "A 2 t"),
    "a change of class alone": ("fall,4,math,A,1,t spring,4,math,A,2,t", "A 2 t"),
    "a change of school": ("fall,4,math,A,1,t spring,4,math,B,1,t", "B 1 MOBILE"),
    "a team that loses a member": ("fall,4,math,A,1,u ,4,math,A,1,t", "A 1 MOBILE"),
    "no teacher": (",4,math,A,1,", "A 1 UNKNOWN"),
    "no class": (",4,math,A,,t", "A - UNKNOWN"),
}


@pytest.mark.parametrize(("rows", "expected"), CASES.values(), ids=CASES)
def test_link(rows, expected):
    assert math_link(rows) == expected
