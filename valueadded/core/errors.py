"""Failures that a user can act on. The command line prints them without a traceback."""


class ValueAddedError(Exception):
    """The work was refused; the message names the cause."""

    exit_status = 1


class UsageError(ValueAddedError):
    """A wrong command, option or configuration."""

    exit_status = 2


def explain_os_error(error: OSError) -> str:
    """An operating system's error as a message that names the file and the remedy."""
    where = f" {error.filename}" if error.filename else " a file"
    remedy = " If it is open in another program, close it and run again." if isinstance(error, PermissionError) else ""
    return f"Could not use{where}: {error.strerror or error}.{remedy} What was published before is safe."
