"""Failures that a user can act on. The command line prints them without a traceback."""


class ValueAddedError(Exception):
    """The work was refused; the message names the cause."""

    exit_status = 1


class UsageError(ValueAddedError):
    """A wrong command, option or configuration."""

    exit_status = 2
