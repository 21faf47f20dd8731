"""An explanation's arithmetic adds up, from each earlier score to the result."""

import pandas as pd
import pytest

from tests.support.growth import YEAR, small_inputs, small_run, table
from tests.support.pages import Published
from valueadded.audit.blocks import as_lines
from valueadded.audit.records import Records, as_json_text
from valueadded.growth.estimates import DOUBTS, VALUE_PARTS
from valueadded.growth.explain import GrowthExplainer
from valueadded.growth.simulate import SETTINGS
from valueadded.growth.tables import ADJUSTMENTS


@pytest.fixture(scope="module")
def explainer():
    publication = Published(small_inputs(), YEAR, SETTINGS)
    publication.checked = small_run()
    return GrowthExplainer(Records(publication), {})


def test_a_teachers_result_is_traced_from_each_earlier_score(explainer):
    teacher = table("teacher_composite").sort_values("n_students")["teacher_id"].iloc[-1]
    explanation = explainer.teacher(teacher)
    data = explanation.data["growth"]
    for student in data["students"]:
        added = sum(score["coefficient"] * (score["z"] - score["earlier_mean"]) for score in student["earlier_scores"])
        expected = student["mean_forecast"] + added + sum(student[name] for name in ADJUSTMENTS)
        assert student["residual"] == pytest.approx(student["z"] - expected)
    students = pd.DataFrame(data["students"])
    assert len(data["results"]) == 8
    for result in data["results"]:
        own = students[students["year"] > YEAR - result["window"]]
        own = own[own["subject"] == result["subject"]] if result["subject"] else own
        raw_growth = own["share"] @ own["residual"] / own["share"].sum()
        assert result["value_added"] == pytest.approx(
            (1 - result["borrowed"]) * raw_growth + result["from_other_evidence"]
        )
        assert result["value_added"] == pytest.approx(sum(result[name] for name in VALUE_PARTS))
        assert result["se"] ** 2 == pytest.approx(sum(result[name] ** 2 for name in DOUBTS))
    assert "scores row" in "\n".join(as_lines(explanation.detail))
    assert all(student["roster_rows"] for student in data["students"])
    assert as_json_text(data)


def test_a_schools_raw_growth_is_its_classes(explainer):
    data = explainer.school(table("school_growth")["school_id"].iloc[0]).data["growth"]
    sections = pd.DataFrame(data["sections"])
    mean = sections["n_effective"] @ sections["raw_growth"] / sections["n_effective"].sum()
    assert data["results"][0]["raw_growth"] == pytest.approx(mean)


def test_a_student_who_does_not_count_has_the_reason(explainer):
    data = explainer.student(table("unmodelled_scores")["student_id"].iloc[0]).data["growth"]
    assert {row["reason"] for row in data["left_out"]} == {"no usable score from this fall or the four years before"}


def test_an_unknown_id_has_no_explanation(explainer):
    assert explainer.teacher("nobody") is explainer.school("nobody") is explainer.student("nobody") is None
