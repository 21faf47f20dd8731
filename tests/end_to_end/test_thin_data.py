"""A page that cannot be written would stop a year's publication, so thin data must still give pages."""

import numpy as np
import pandas as pd
import pytest

from tests.support.pages import Published
from valueadded import ValueAddedError


def first_year(students, schools, rosters):
    random, number = np.random.default_rng(1), np.arange(students)
    ability = random.normal(size=students)
    pupils = pd.DataFrame({"student_id": number, "subject": "math"})
    if schools:
        pupils["school_id"] = number % schools
    years = [pupils.assign(year=2023 + at, grade=4 + at) for at in range(2)]
    scores = [rows.assign(scale_score=np.round(600 + 30 * ability + random.normal(0, 15, students))) for rows in years]
    taught = {"rosters": pd.concat(years).assign(teacher_id=lambda rows: rows["student_id"] % 4)} if rosters else {}
    return Published({"scores": pd.concat(scores), **taught}, 2024)


@pytest.mark.parametrize(
    ("students", "schools", "rosters", "school_pages", "reports"),
    [(80, 0, False, 0, 0), (80, 2, False, 2, 0), (80, 1, True, 1, 4), (12, 1, True, 0, 4)],
    ids=["scores alone", "no rosters", "one school", "too few to model"],
)
def test_pages_show_what_there_is_and_give_no_verdict(tmp_path, students, schools, rosters, school_pages, reports):
    published = first_year(students, schools, rosters)
    site = published.site(tmp_path / "reports")
    assert len(list(site.glob("schools/*"))) == school_pages
    if reports:
        assert len(published.teacher_reports(tmp_path / "teachers")) == reports
        assert ("No verdict is given" if school_pages else "There is no result, because") in (
            tmp_path / "teachers" / "0.html"
        ).read_text(encoding="utf-8")
    else:
        with pytest.raises(ValueAddedError, match="no teacher result"):
            published.teacher_reports(tmp_path / "teachers")
    if rosters:
        assert "These classes have no result" in published.explain("teacher", "0").as_text()
    if schools:
        assert len(list(published.handouts(tmp_path / "sent").glob("schools/*/students.html"))) == schools
    assert not any("Students gained" in page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.html"))
