"""Text files in any usual encoding, as UTF-8."""

import codecs
import re

from valueadded.reading.problems import UnreadableFile
from valueadded.reading.raw import Request

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or zip file",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook",
    b"\x1f\x8b": "gzip",
}
ACCENTED_UTF8 = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
REMEDY = "Save it as CSV UTF-8, or name its encoding in input.encoding."


def as_utf8(data: bytes, request: Request) -> bytes:
    for start, kind in OTHER_FORMATS.items():
        if data.startswith(start):
            raise UnreadableFile(f"it is {kind}, not text", "Save it as CSV, or as a workbook named .xlsx.")
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), request.settings.encoding)
    if encoding == "auto":
        encoding = _unmarked_encoding(data, request)
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise UnreadableFile(f"row {line} is not {encoding} text", REMEDY) from None
    if (nul := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, nul) + 1
        raise UnreadableFile(f"row {line} holds NUL bytes, so the file is damaged or is not text", "Export it again.")
    return data.removesuffix(b"\x1a")  # The end-of-file mark of old exports.


def _unmarked_encoding(data: bytes, request: Request) -> str:
    start = data[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    if data.isascii():
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError:
        if ACCENTED_UTF8.search(data):
            return "utf-8"  # Partly UTF-8: reading it as anything else would garble that part, so let it be refused.
        request.findings.notice(f"{request.source} is not UTF-8, and was read as Windows-1252 (see input.encoding).")
        return "cp1252"
    return "utf-8"
