"""A worksheet's rows as XML, a column at a time. XlsxWriter takes ten seconds over a city's million cells."""

import io
import re
import zipfile
from collections.abc import Mapping
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

# Characters that XML cannot hold, and an underscore that Excel would take for the start of an escape.
NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def rows_xml(rows: pd.DataFrame, styles: list[int]) -> bytes:
    """Rows from the second down. Each cell has its column's type, so no text can become a formula or a number."""
    number = pa.array(np.arange(2, len(rows) + 2)).cast(pa.string())
    cells = []
    for at, ((_, values), style) in enumerate(zip(rows.items(), styles, strict=True)):
        start, text, end = _content(values)
        cells.append(_joined(f'<c r="{xl_col_to_name(at)}', number, f'" s="{style}"{start}', text, end).fill_null(""))
    return "".join(_joined('<row r="', number, '">', *cells, "</row>").to_pylist()).encode()


def _joined(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _content(values: pd.Series) -> tuple[str, pa.Array, str]:
    if pd.api.types.is_bool_dtype(values):
        return ' t="b"><v>', pa.array(values).cast(pa.int8()).cast(pa.string()), "</v></c>"
    if pd.api.types.is_numeric_dtype(values):
        return "><v>", pa.array(values, from_pandas=True).cast(pa.string()), "</v></c>"
    codes, distinct = pd.factorize(values.mask(values == ""))
    texts = [escape(NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)) for text in distinct]
    taken = pa.array(texts, pa.string()).take(pa.array(codes, mask=codes < 0))
    return ' t="inlineStr"><is><t xml:space="preserve">', taken, "</t></is></c>"


def with_rows(workbook: bytes, rows: Mapping[int, bytes]) -> bytes:
    """The workbook with rows added below the headings of some sheets, which are numbered from 0."""
    additions = {f"xl/worksheets/sheet{index + 1}.xml": xml for index, xml in rows.items()}
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(content, "w") as target:
        for member in source.infolist():
            part = source.read(member)
            if member.filename in additions:
                # The recorded size is optional, and would hide the new rows from readers that trust it.
                part = re.sub(rb"<dimension [^>]*/>", b"", part)
                part = part.replace(b"</sheetData>", additions[member.filename] + b"</sheetData>")
            target.writestr(member, part, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()
