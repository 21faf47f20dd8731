"""Text files with no header, in which each column has its own positions on the line."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.reading.problems import UnreadableFile
from valueadded.reading.raw import Array, Cells, RawTable, Request, as_utf8


def read_fixed_width(data: bytes, request: Request) -> list[RawTable]:
    """The columns of a fixed-width file's bytes, cut at the positions that its mapping gives."""
    text = as_utf8(data, request)
    lines = pa.array(text.splitlines(), pa.large_string())
    rows = np.flatnonzero(pc.not_equal(pc.utf8_trim_whitespace(lines), "").to_numpy(zero_copy_only=False))
    if not len(rows):
        raise UnreadableFile("it is empty", "Export it again, or remove it if the table is optional.")
    lines, header = lines.take(rows), list(request.positions)
    spans = {at: request.positions[header[at]] for at in request.wanted_positions(header)}
    has_long_characters = not text.isascii() and text in data  # In a code page, every character is one byte.
    in_bytes = has_long_characters and _counts_bytes(lines, list(spans.values()), rows + 1, request)
    _check_lengths((pc.binary_length if in_bytes else pc.utf8_length)(lines).to_numpy(), rows + 1, request)
    try:
        columns = {at: Cells.of(_cut(lines, span, in_bytes).cast(pa.large_string())) for at, span in spans.items()}
    except pa.ArrowInvalid:
        remedy = f"Check tables.{request.table}.positions and input.positions_in."
        raise UnreadableFile("a column begins or ends in the middle of an accented letter", remedy) from None
    return [RawTable(request.source, header, columns, (rows + 1).astype(np.int32), delimiter=",")]


def _cut(lines: pa.Array, span: Sequence[int], in_bytes: bool) -> pa.Array:
    first, last = span
    if in_bytes:
        return pc.binary_slice(lines.cast(pa.large_binary()), first - 1, last)
    return pc.utf8_slice_codeunits(lines, first - 1, last).cast(pa.large_binary())


def _counts_bytes(lines: pa.Array, spans: list[Sequence[int]], rows: Array, request: Request) -> bool:
    """An accented letter takes two bytes, and some programs pad by bytes. Lines are then equal only in those."""
    if request.settings.positions_in != "auto":
        return request.settings.positions_in == "bytes"
    even_in_characters, even_in_bytes = (
        len(pc.unique(length(lines))) == 1 for length in (pc.utf8_length, pc.binary_length)
    )
    if even_in_characters != even_in_bytes:
        return even_in_bytes
    for span in spans:
        if len(moved := np.flatnonzero(pc.not_equal(_cut(lines, span, True), _cut(lines, span, False)))):
            raise UnreadableFile(
                f"row {rows[moved[0]]} has an accented letter, and the lines' lengths do not show whether positions "
                "count characters or bytes",
                'Set input.positions_in to "characters" or "bytes", as the file\'s layout document says.',
            )
    return False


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
