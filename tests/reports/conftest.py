from types import SimpleNamespace

import pytest

from tests.support.pages import every_method
from valueadded.core.text import file_stem


@pytest.fixture(scope="session")
def published():
    return every_method()


@pytest.fixture(scope="session")
def site(published, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    reports = published.site(out / "2024" / "reports")
    published.teacher_reports(out / "teachers")
    return SimpleNamespace(
        out=out,
        reports=reports,
        school=lambda school: reports / "schools" / f"{file_stem(school)}.html",
        teacher=lambda teacher: out / "teachers" / f"{file_stem(teacher)}.html",
    )


@pytest.fixture(scope="session")
def result(published):
    """New York's three-year result for a teacher who taught both subjects alone, with subgroups that can be shown."""
    rows = published.rows("teacher_value_added").query("window == 3 and not teacher_id.str.startswith('CO:')")
    rows = rows[rows.groupby("teacher_id")["subject"].transform("size") == 2].query("subject == 'math'")
    return rows.loc[rows["n_students"].idxmax()]
