"""A trust's year from the command line, and a revision of the national table."""

import json

import pandas as pd

from tests.support.commands import configure, edit, valueadded
from tests.support.england import national, scoring, write_national_workbook, write_tables


def test_a_revised_national_table_is_a_correction_like_any_other(tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    entries = {"pupil_id": list("abcdef"), "year": 2024, "school_id": "A", "qual_id": "1111110101"}
    tables = scoring([26] * 6 + [20] * 6, school_id=["A"] * 6 + ["B"] * 6) | national((59, 20.0, -3.0))
    write_tables(data, tables | {"level3_entries": pd.DataFrame(entries).assign(prior_attainment=4, points=30)})
    write_national_workbook(data / "level3_national" / "2024.xlsx")
    valueadded("run", "--data", configure(data), "--out", out)
    first = pd.read_csv(out / "2024" / "school_progress8.csv")
    assert list(first["progress8"]) == [0.6, 0]
    assert set(pd.read_csv(out / "2024" / "level3_value_added.csv")["value_added"]) == {1}

    edit(data / "progress8_estimates.csv", "59,20.0", "59,20.2")
    valueadded("run", "--data", data, "--out", out)
    second = pd.read_csv(out / "2024" / "school_progress8.csv")
    assert list(second["progress8"]) == [0.58, -0.02]
    assert first["national_table"][0] != second["national_table"][0]

    (year,) = json.loads(valueadded("diff", out, "--json").out)["years"]
    assert [each["name"] for each in year["inputs"]] == ["progress8_estimates.csv"]
    assert len(year["results"]["school_progress8"]) == 2 and not year["results"]["level3_value_added"]
    explained = valueadded("explain", "--out", out, "--year", 2024, "--school", "A").out
    for said in ("progress8_estimates.csv row 2", "ks4_results.csv row 7", "level3_national/2024.xlsx"):
        assert said in explained, said
    valueadded("verify", "--out", out)
