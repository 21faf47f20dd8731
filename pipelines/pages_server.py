"""Serving the published pages while the UI is up, since a browser does not follow a web page's link to a file."""

import mimetypes
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import unquote, urlsplit

from valueadded.store.folder import OutputFolder, manifest_in

LOOPBACK = "127.0.0.1"
INDEX = "/index.html"
PAGE = re.compile(r"/(\d{4})/(index\.html|reports/.+)")


@contextmanager
def serving_pages(out: OutputFolder, port: int) -> Iterator[str]:
    """Serve each year's reports on this machine, and give the address. Tables and pupils' records are not served."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            path = unquote(urlsplit(self.path).path)
            path = INDEX if path == "/" else path
            # A page from elsewhere can reach this machine under a name of its own.
            if self.headers.get("Host", "").rpartition(":")[0] not in (LOOPBACK, "localhost"):
                self._answer(HTTPStatus.FORBIDDEN, "text/plain", b"The pages are served to this machine alone.")
            elif (content := _published_page(out, path)) is not None:
                self._answer(HTTPStatus.OK, mimetypes.guess_type(path)[0] or "application/octet-stream", content)
            else:
                why = f"Only the reports of published years are served here. Everything else is in {out.root}."
                self._answer(HTTPStatus.NOT_FOUND, "text/plain; charset=utf-8", why.encode())

        def _answer(self, status: HTTPStatus, content_type: str, content: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(content)))
            self.send_header("Cache-Control", "no-store")  # A correction replaces the pages.
            self.end_headers()
            with suppress(ConnectionError):
                self.wfile.write(content)

        def log_message(self, *_: Any) -> None:
            pass

    with ThreadingHTTPServer((LOOPBACK, port), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{server.server_port}"
        finally:
            server.shutdown()


def _published_page(out: OutputFolder, path: str) -> bytes | None:
    """The index of years, or a report that its year's manifest lists."""
    with suppress(OSError):
        if path == INDEX:
            return out.index.read_bytes()
        if (page := PAGE.fullmatch(path)) and page[2] in (manifest_in(out.year(page[1])) or {}).get("outputs", ()):
            return (out.year(page[1]) / page[2]).read_bytes()
    return None
