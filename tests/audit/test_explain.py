"""`explain`, on tables made in memory."""

from statistics import NormalDist, fmean

import pytest

from tests.support.examples import read_text, unpack
from tests.support.pages import Published, every_method, with_settings


@pytest.fixture(scope="module")
def results():
    return every_method().rows("teacher_value_added")


@pytest.fixture(scope="module")
def answer(results):
    teacher = results.query("years_taught == 2 and not teacher_id.str.startswith('CO:')")["teacher_id"].iloc[0]
    return every_method().explain("teacher", teacher)


def test_a_teachers_arithmetic_adds_up_from_students_to_the_published_percentile(answer, results):
    key = ["window", "subject", "grade", "school_id", "teacher_id"]
    assert len(answer.data["results"]) >= 2
    for result in answer.data["results"]:
        students = [
            student
            for year in answer.data["years"][-result["window"] :]
            for student in year["counted"]
            if all(student[name] == result[name] for name in key[1:])
        ]
        for student in students:
            assert student["predicted"] == pytest.approx(
                sum(student["terms"].values()) + student["prior_class_effect"] + student["constant"]
            )
        parts = {
            part: sum(term["contribution"] for term in result["terms"] if term["part"] == part)
            for part in ("context", "experience")
        }
        variance = result["variance"]
        reliability = variance["signal"] / (variance["signal"] + variance["adjustment"] + result["noise_variance"])
        raw = fmean(student["actual"] - student["predicted"] for student in students)
        value = (raw - parts["context"] - parts["experience"]) * reliability + parts["experience"]
        row = results.set_index(key).loc[tuple(result[name] for name in key)]
        assert len(students) == row["n_students"] and value == pytest.approx(row["value_added"])
        if variance["signal"]:
            assert 100 * NormalDist(variance["mu"], variance["sigma"]).cdf(value) == pytest.approx(row["percentile"])
        assert f"{row['value_added_centred_rating']:+.4f}" in answer.as_text()


def test_the_answer_opens_with_the_headline_and_gives_all_arithmetic_before_any_student(answer):
    text, teacher = answer.as_text(), answer.data["teacher_id"]
    composite = every_method().rows("teacher_composite").query("teacher_id == @teacher and window == 3").iloc[0]
    assert text.splitlines()[2] == "== Growth model ==" and f"{composite.value_added:+.2f}" in text.splitlines()[3]
    assert text.rindex("Citywide percentile") < text.index("The records behind it")
    first_student = min(text.index(student["student_id"]) for student in answer.data["years"][-1]["counted"])
    assert text.index("The records behind it") < first_student
    other = with_settings(every_method(), headline="teacher").explain("teacher", teacher).as_text()
    assert other.splitlines()[2] == "== New York's teacher model =="


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, inner in items for at, leaf in leaves(inner, (*path, key)).items()}


def test_a_student_is_given_the_figures_that_their_teacher_is(answer):
    student = answer.data["years"][-1]["counted"][0]
    found = every_method().explain("student", student["student_id"]).data
    (own,) = (row for row in found["teacher"]["modelled"] if row["subject"] == student["subject"])
    # Sums over one student and over a class are added in different orders, so their last digits can differ.
    close = {
        at: pytest.approx(leaf, abs=1e-12) if type(leaf) is float else leaf for at, leaf in leaves(student).items()
    }
    assert leaves(own | {"inputs": found["teacher"]["inputs"]}) == close
    assert "growth" in found


def test_a_members_id_finds_their_team(results):
    team = results.loc[results["teacher_id"].str.startswith("CO:"), "teacher_id"].iloc[0]
    answer = every_method().explain("teacher", team.split("+")[-1])
    assert team in {result["teacher_id"] for result in answer.data["results"]} and f"team {team}" in answer.as_text()


def test_a_school_and_a_pupil_are_traced_from_awards_to_score(tmp_path):
    tables = {path.stem: read_text(path) for path in unpack("england", tmp_path).glob("*.csv")}
    published = Published(tables, 2004)
    (pupil,) = published.explain("school", "capping").data["measures"][0]["pupils"]
    assert [award["counted_points"] for award in pupil["awards"]] == [58, 0, 40, 26, 92, 119]
    assert fmean(test["points"] for test in pupil["key_stage_results"]) == pupil["input_score"] == 23
    assert published.explain("student", pupil["pupil_id"]).data["school"]["measures"][0] == pupil | {"measure": "ks2"}
    text = published.explain("school", "four-pupils").as_text()
    assert "Value added: 25 / 4 = 6.25" in text and "the national score of 988.1" in text
    assert text.index("rounded half up = 1006.3") < text.index("-- Pupil")
