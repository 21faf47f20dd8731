"""Printing pages to PDF through the Edge or Chrome that is already installed."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from valueadded.core.errors import ValueAddedError

BROWSER_VARIABLE = "VALUEADDED_BROWSER"
COMMANDS = (
    "msedge",
    "microsoft-edge",
    "chrome",
    "google-chrome",
    "google-chrome-stable",
    "chromium",
    "chromium-browser",
)
WINDOWS_FOLDERS = ("PROGRAMFILES(X86)", "PROGRAMFILES", "LOCALAPPDATA")
ON_WINDOWS = ("Microsoft/Edge/Application/msedge.exe", "Google/Chrome/Application/chrome.exe")
ON_MACOS = tuple(f"/Applications/{name}.app/Contents/MacOS/{name}" for name in ("Microsoft Edge", "Google Chrome"))
NO_BROWSER = (
    "PDFs are printed through Microsoft Edge or Google Chrome, and neither was found. Install one, or set the "
    f"environment variable {BROWSER_VARIABLE} to its program file."
)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def find_browser() -> Path | None:
    """The program that `BROWSER_VARIABLE` names, or else the first Edge or Chrome on the PATH or in its usual place."""
    if named := os.environ.get(BROWSER_VARIABLE):
        if not (found := shutil.which(named)):
            raise ValueAddedError(f"{BROWSER_VARIABLE} is {named}, which is not a program. Correct it, or clear it.")
        return Path(found)
    places = [
        *filter(None, map(shutil.which, COMMANDS)),
        *(f"{os.environ[folder]}/{name}" for name in ON_WINDOWS for folder in WINDOWS_FOLDERS if folder in os.environ),
        *ON_MACOS,
    ]
    return next(filter(Path.is_file, map(Path, places)), None)


@contextmanager
def printer(browser: Path, paper: str) -> Iterator[Callable[[bytes], bytes]]:
    """A function that turns a page into a PDF, on "Letter" or "A4". One hidden browser serves all its calls."""
    from playwright.sync_api import Error, sync_playwright  # Slow to import.

    printed: dict[bytes, bytes] = {}  # Most teachers' reports are also in their school's folder.

    def print_page(html: bytes) -> bytes:
        if (key := hashlib.sha256(html).digest()) not in printed:
            tab.set_content(html.decode())
            printed[key] = tab.pdf(format=paper, print_background=True)
        return printed[key]

    try:
        with (
            sync_playwright() as playwright,
            playwright.chromium.launch(executable_path=browser, args=OFFLINE) as running,
        ):
            tab = running.new_page(java_script_enabled=False, offline=True)
            yield print_page
    except Error as error:
        raise ValueAddedError(
            f"{browser} could not print the handouts, so none was replaced: {error.message.splitlines()[0]}. Set "
            f"{BROWSER_VARIABLE} to another Edge or Chrome, or leave out --pdf and print the pages from a browser."
        ) from None
