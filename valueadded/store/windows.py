"""What only Windows can say or do about a file. On other systems each function has nothing to do."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

MAX_PATH = 259  # Characters, without the null that ends them.
GENERIC_READ, SHARE_WITH_NONE, OPEN_EXISTING, FILE_ATTRIBUTE_HIDDEN = 0x80000000, 0, 3, 2


def open_exclusively(path: Path) -> None:
    """Open a file so that no other program may, and close it. It raises `PermissionError` if one has it open."""
    if sys.platform == "win32":
        from ctypes import wintypes

        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateFileW.restype = wintypes.HANDLE
        handle = kernel.CreateFileW(
            str(path), wintypes.DWORD(GENERIC_READ), SHARE_WITH_NONE, None, OPEN_EXISTING, 0, None
        )
        if handle == wintypes.HANDLE(-1).value:
            code = ctypes.get_last_error()
            raise OSError(None, ctypes.FormatError(code), str(path), code)
        kernel.CloseHandle(wintypes.HANDLE(handle))


def hide(path: Path) -> None:
    """Keep a folder out of Explorer's lists, which show names that start with a dot."""
    if sys.platform == "win32":
        ctypes.WinDLL("kernel32").SetFileAttributesW(str(path), FILE_ATTRIBUTE_HIDDEN)


def longest_path() -> int | None:
    """The most characters that a path may have. None unless this is Windows with long paths off, as is its default."""
    if sys.platform == "win32":
        import winreg

        settings = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, settings) as key:
            if winreg.QueryValueEx(key, "LongPathsEnabled")[0]:
                return None
        return MAX_PATH
    return None
