"""What the value labels and declared missing values of a Stata or SPSS file mean for a column."""

from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.schema import Column
from valueadded.core.settings.reading import InputSettings
from valueadded.reading.raw import Array, Cells
from valueadded.reading.values import word_parser


def encodes_text(cells: Cells) -> bool:
    """Whether the numbers only stand for their labels.

    Encoded text is numbered from 0 or 1 with no gaps, and no label comes twice. Any other labelled number is a real
    one with a name, and two people can share a name.
    """
    labels = {code: label for code, label in cells.labels.items() if code not in cells.declared_missing}
    numbered = any(set(labels) == set(map(str, range(start, start + len(labels)))) for start in (0, 1))
    all_labelled = cells.texts[cells.texts != ""].isin([*labels, *cells.declared_missing]).all()
    return bool(labels) and numbered and bool(all_labelled) and len(set(labels.values())) == len(labels)


def with_labels(cells: Cells, column: Column, settings: InputSettings) -> pd.Series:
    """Each value's label where the label is the datum, and its number where the label only describes it.

    Once one label reads as another value than its number, the numbers are only codes. A label that cannot be read
    then stays as it is, to be refused.
    """
    labels = cells.labels
    if column.kind == "id":
        labels = labels if encodes_text(cells) else {}
    elif column.kind not in ("text", "code"):
        meant = {code: _value(label, column, settings) for code, label in labels.items()}
        readable = {code: labels[code] for code, value in meant.items() if value is not None}
        if all(meant[code] == _value(code, column, settings) for code in readable):
            labels = readable
    return cells.texts.map(lambda text: labels.get(text, text)).astype("str")


def means_no_value(cells: Cells, column: Column) -> Array:
    """Which texts are blanks because the file declares them missing.

    Analysts also declare a real outcome, such as "absent", to be missing, to keep it out of their averages. So in a
    column of text only a bare number is taken at its word.
    """
    if not cells.declared_missing:
        return np.zeros(len(cells.texts), dtype=bool)
    declared = cells.texts.isin(cells.declared_missing)
    if column.kind == "text":
        declared &= cells.texts.str.fullmatch(r"-?[0-9.]+") & ~cells.texts.isin(cells.labels)
    return np.asarray(declared)


def _value(text: str, column: Column, settings: InputSettings) -> Any:
    try:
        return (float if column.kind == "float" else word_parser(column, settings))(text)
    except (ValueError, OverflowError):
        return None
