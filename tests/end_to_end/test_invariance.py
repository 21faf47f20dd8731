"""Nothing but the scores' order, and who taught whom, may move a result."""

import numpy as np
import pandas as pd
import pytest

from tests.support.districts import small_district
from tests.support.examples import assert_same_rows, example
from tests.support.published_methods import Results, small

RESULTS = (
    "teacher_value_added",
    "teacher_subgroups",
    "student_coefficients",
    "variance_components",
)


def assert_unchanged(results, expected, year=2008):
    for name in RESULTS:
        found, wanted = (rows[name][rows[name]["year"] == year] for rows in (results, expected))
        assert len(wanted)
        assert_same_rows(name, found, wanted, tolerance=1e-8)


def rescaled(scores):
    """Each test on a scale of its own."""
    random, test = np.random.default_rng(1), scores.groupby(["year", "grade", "subject"]).ngroup()
    stretch, shift = random.uniform(0.01, 50, test.max() + 1), random.uniform(-500, 500, test.max() + 1)
    return scores.assign(scale_score=scores["scale_score"].astype(float) * stretch[test] + shift[test])


def relabelled(tables, columns, seed):
    """The results with random labels for some ids, turned back into the original labels."""
    random, back = np.random.default_rng(seed), {}
    for column in columns:
        old = sorted(set(pd.concat(frame[column] for frame in tables.values() if column in frame)) - {""})
        new = [f"x{number}" for number in random.permutation(len(old))]
        back[column], forward = dict(zip(new, old, strict=True)), dict(zip(old, new, strict=True))
        tables = {
            name: frame.assign(**{column: frame[column].map(forward)}) if column in frame else frame
            for name, frame in tables.items()
        }

    def teacher(label):
        members = sorted(back["teacher_id"][member] for member in label.removeprefix("CO:").split("+"))
        return "CO:" * (len(members) > 1) + "+".join(members)

    found = Results(tables, years=[2008])
    results = {name: found[name] for name in RESULTS}
    for rows in (results[name] for name in RESULTS if "teacher_id" in results[name]):
        rows["teacher_id"] = rows["teacher_id"].map(teacher)
        rows["school_id"] = rows["school_id"].map(back.get("school_id", str))
    return results


def test_shuffling_rows_rescaling_tests_and_relabelling_ids_change_nothing():
    tables = {name: frame.sample(frac=1, random_state=1) for name, frame in small_district().items()}
    tables["scores"] = rescaled(tables["scores"])
    ids = ["student_id", "teacher_id", "school_id", "class_id"]
    assert_unchanged(relabelled(tables, ids, 1), small())


@pytest.mark.filterwarnings("ignore:.*repeated row")
def test_relabelling_changes_nothing_when_classes_fall_into_groups():
    # Schools and classes keep their labels: the method takes the first in text order where a student has several.
    tables = example("rough-district")
    assert_unchanged(relabelled(tables, ["student_id", "teacher_id"], 1), Results(tables, years=[2008]))


def test_a_later_year_changes_no_earlier_one():
    tables = {
        name: frame[frame["year"] < "2008"] if "year" in frame else frame for name, frame in small_district().items()
    }
    assert_unchanged(Results(tables), small(), 2007)
