"""The files of rows at fault, which an analyst opens and may annotate."""

from pathlib import Path

import pandas as pd

from valueadded.store.csv_files import as_csv
from valueadded.store.files import files_under
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import Contents
from valueadded.store.writing import write_files

ROWS_AT_FAULT = Contents("a list of what is at fault", pupil_records=True)


def write_problem_file(path: Path, content: bytes | pd.DataFrame) -> None:
    """Write some rows or a traceback to a file of what is at fault."""
    write_files([(path, as_csv(content) if isinstance(content, pd.DataFrame) else content)], ROWS_AT_FAULT)


def problem_files(out: OutputFolder) -> list[Path]:
    """Every file under `problems`, ours and anyone else's."""
    return [out.problems / name for name in files_under(out.problems)]
