"""Text files with no header, in which each column has its own positions on the line."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.reading.encodings import as_utf8
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.raw import Array, Cells, RawTable, Request


def read_fixed_width(data: bytes, request: Request) -> list[RawTable]:
    lines = pa.array(as_utf8(data, request).splitlines(), pa.large_string())
    rows = np.flatnonzero(pc.not_equal(pc.utf8_trim_whitespace(lines), "").to_numpy(zero_copy_only=False))
    if not len(rows):
        raise UnreadableFile("it is empty", "Export it again, or remove it if the table is optional.")
    lines = lines.take(rows)
    _check_lengths(pc.utf8_length(lines).to_numpy(), rows + 1, request)
    header = list(request.positions)
    columns = {}
    for at in request.wanted_positions(header):
        first, last = request.positions[header[at]]
        columns[at] = Cells.of(pc.utf8_slice_codeunits(lines, first - 1, last))
    return [RawTable(request.source, header, columns, (rows + 1).astype(np.int32), delimiter=",")]


def _check_lengths(lengths: Array, rows: Array, request: Request) -> None:
    """A line that is longer or shorter than the rest has its columns in other places, or has been cut short."""
    remedy = f"Check tables.{request.table}.positions against the file's layout, which may change from year to year."
    for name, (first, _) in request.positions.items():
        if first > lengths.max():
            raise UnreadableFile(f"{name} starts at position {first}, but no line is that long", remedy)
    usual = np.bincount(lengths).argmax()
    if len(odd := np.flatnonzero(lengths != usual)):
        # Some programs trim the blanks from the end of each line. Nothing explains a few longer lines, or one shorter.
        longer = odd[lengths[odd] > usual]
        at = longer[0] if len(longer) else odd[0]
        problem = f"row {rows[at]} has {lengths[at]:,} characters, where most have {usual:,}"
        if len(odd) == 1 or 0 < len(longer) < len(lengths) / 100:
            raise UnreadableFile(problem, "Export it again, or remove the line if it is a heading or a total.")
        request.findings.notice(f"In {request.source}, {problem}. Lines that end early were read as ending in blanks.")
