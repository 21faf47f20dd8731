"""Teachers' results as every report shows them: centred, and beside the calibrated estimate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from valueadded.common.frames import pick, positions
from valueadded.teacher.tables import CELL, CELL_WINDOW, UNIT_WINDOW

CALIBRATED = ["value_added", "lower", "upper", "percentile", "significant"]
OUTSIDE, ALONE = "few links to other classes", "not separable from last year's class"


def names_of(table: pd.DataFrame, column: str) -> pd.Series:
    return table.dropna(subset="name").drop_duplicates(column).set_index(column)["name"]


def shown_results(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    calibrated = tables["teacher_calibrated"][[*UNIT_WINDOW, "calibrated", *CALIBRATED]]
    rows = (
        tables["teacher_value_added"]
        .merge(tables["variance_components"][[*CELL_WINDOW, "mu"]], on=CELL_WINDOW)
        .merge(tables["proficiency_ratings"][[*CELL, "sd_rating"]], on=CELL, how="left")
        .merge(calibrated.rename(columns={name: f"calibrated_{name}" for name in CALIBRATED}), on=UNIT_WINDOW)
    )
    people = names_of(tables["teachers"], "teacher_id")
    members = tables["teaching_assignments"][["teacher_id", "member_id"]].drop_duplicates()
    members = members[members["member_id"].isin(people.index) | (members["teacher_id"] != members["member_id"])]
    members = members.assign(name=members["member_id"].map(people).astype("str").fillna(members["member_id"]))
    teams = members[members["teacher_id"] != members["member_id"]].groupby("teacher_id")["name"].agg(" and ".join)
    names = pd.concat([people, teams]).astype("str")
    return rows.assign(
        **{f"{name}_centred": rows[name] - rows["mu"] for name in ("value_added", "lower", "upper")},
        name=pick(names, positions(rows["teacher_id"], names.index)),
        caution=np.select([rows["alone_in_group"], rows["outside_main_group"]], [ALONE, OUTSIDE], ""),
    )
