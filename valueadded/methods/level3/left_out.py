"""The entries that 16–18 value added leaves out."""

import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.step import reads
from valueadded.methods.level3.tables import SIXTH_FORM


@left_out(SIXTH_FORM, entry_value_added=reads("school_id pupil_id qual_id counted_again reason"))
def list_left_out(entry_value_added: pd.DataFrame) -> pd.DataFrame:
    entries = entry_value_added[~entry_value_added["counted_again"]].dropna(subset="reason")
    return entries.assign(kind="pupil", measure="level3", subject=entries["qual_id"], left_out_of="16-18 value added")
