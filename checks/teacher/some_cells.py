"""Choosing what to work again, where every student of a large district would take too long."""

from collections.abc import Iterator

import pandas as pd

from valueadded.teacher.tables import CELL

MOST_STUDENTS = 50_000


def in_some_cells(samples: pd.DataFrame, *tables: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The samples, and then each table, without the cells that come after the first 50,000 sampled students."""
    sizes = samples.groupby(CELL).size()
    passed_over = sizes.index[sizes.cumsum() - sizes >= MOST_STUDENTS].to_frame(index=False)
    for rows in (samples, *tables):
        kept = pd.Series(True, rows.index)
        for subject, cells in passed_over.groupby("subject"):
            kept &= (rows["subject"] != subject) | ~rows["grade"].isin(cells["grade"])
        yield rows[kept]
