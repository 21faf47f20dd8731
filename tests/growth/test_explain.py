"""An explanation's arithmetic adds up, from each earlier score to the result."""

import pandas as pd
import pytest

from tests.support.growth import YEAR, small_inputs, small_run, table
from tests.support.pages import Published
from valueadded.audit.blocks import as_lines
from valueadded.audit.records import Records, as_json_text
from valueadded.methods.growth.estimates import VALUE_PARTS, estimate_window
from valueadded.methods.growth.evidence import OTHER_EVIDENCE
from valueadded.methods.growth.explain import GrowthExplainer
from valueadded.methods.growth.standard_errors import SE_PARTS
from valueadded.methods.growth.tables import ADJUSTMENTS
from valueadded.records.us.simulate import SETTINGS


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
            (1 - result["borrowed"]) * raw_growth + sum(result[name] for name in OTHER_EVIDENCE)
        )
        assert result["value_added"] == pytest.approx(sum(result[name] for name in VALUE_PARTS))
        assert result["se"] ** 2 == pytest.approx(sum(result[name] ** 2 for name in SE_PARTS))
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


def test_other_evidence_is_what_a_refit_gives_when_only_those_students_grow(explainer):
    """The model is linear, so this follows each part forwards, where the explanation works backwards."""
    teacher = table("teacher_composite")["teacher_id"].iloc[0]
    (result,) = (
        row for row in explainer.teacher(teacher).data["growth"]["results"] if row["window"] == 1 and not row["subject"]
    )
    sections, groups = table("growth_sections"), table("growth_groups")
    in_school = sections["school_id"].isin(sections.loc[sections["teacher_id"] == teacher, "school_id"])
    near = groups["section"].isin(sections.loc[in_school, "section"]).groupby(groups["student_group"]).transform("any")
    elsewhere = groups.assign(residual=groups["residual"].mask(near, 0))
    refit = estimate_window(sections, elsewhere, table("growth_variances"), YEAR, 1, small_run().settings)[0]
    (expected,) = refit.loc[(refit["teacher_id"] == teacher) & refit["subject"].isna(), "value_added"]
    assert result["from_other_schools"] == pytest.approx(expected, abs=1e-8) and abs(expected) > 1e-4


def test_arithmetic_that_does_not_reach_the_published_result_says_so(explainer, monkeypatch):
    teacher, where = table("teacher_composite")["teacher_id"].iloc[0], explainer.records.where
    assert "DOES NOT AGREE" not in "\n".join(as_lines(explainer.teacher(teacher).arithmetic))

    def slightly_off(name, year, **allowed):
        rows = where(name, year, **allowed)
        return rows.assign(value_added=rows["value_added"] + 0.001) if name == "teacher_composite" else rows

    monkeypatch.setattr(explainer.records, "where", slightly_off)
    assert "DOES NOT AGREE" in "\n".join(as_lines(explainer.teacher(teacher).arithmetic))
