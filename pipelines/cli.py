"""The command line. It imports nothing heavy until a command needs it."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

import valueadded
from pipelines.collector import loading_libraries
from valueadded.core.errors import ValueAddedError, explain_os_error

INTERRUPTED = 130


def _year(text: str) -> int:
    from valueadded.reading.words import parse_year

    try:
        return parse_year(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a school year such as 2008 or 2007-08") from None


def _whole_number(low: int, high: int = sys.maxsize) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            limit = f"from {low} to {high}" if high < sys.maxsize else f"of {low} or more"
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number {limit}")
        return int(text)

    return parse


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command and its options."""
    parser = argparse.ArgumentParser(
        prog="valueadded", description="Teacher and school value-added, with an audit trail."
    )
    parser.add_argument("--version", action="version", version=f"valueadded {valueadded.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *shared: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if "data" in shared:
            own.add_argument("--data", type=Path, required=True, metavar="DIR", help="the folder of input tables")
        if "out" in shared:
            own.add_argument("--out", type=Path, required=True, metavar="DIR", help="the output folder")
        if "config" in shared or "names" in shared:
            own.add_argument(
                "--config", type=Path, metavar="FILE", help="settings (default: valueadded.toml in the data folder)"
            )
        if "year" in shared:
            own.add_argument(
                "--year", type=_year, required=True, metavar="Y", help="the year in which the school year ends"
            )
        if "names" in shared:
            own.add_argument(
                "--data", type=Path, metavar="DIR", help="the data folder, from which to take pupils' names"
            )
        if "json" in shared:
            own.add_argument("--json", action="store_true", help="answer in JSON")
        if "deletes" in shared:
            own.add_argument("--reason", default="", metavar="TEXT", help="why, for the ledger")
            own.add_argument("--yes", action="store_true", help="do not ask first")
        return own

    run = command("run", "compute, check and publish", "data", "out", "config")
    run.add_argument("--year", type=_year, action="append", metavar="Y", help="only this year; may be repeated")
    run.add_argument("--republish", action="store_true", help="also redo years whose input and settings are unchanged")
    run.add_argument(
        "--recompute", action="store_true", help="do every step again, even if it is up to date, and republish"
    )
    run.add_argument("--verbose", action="store_true", help="name each step as it finishes")

    demo = command("demo", "simulate a district and an English cohort, and run both")
    demo.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR", help="the output folder (default: demo)")

    check = command("check", "check the input without fitting anything", "data", "config")
    check.add_argument(
        "--rows",
        type=Path,
        metavar="FILE",
        help="where to write the offending rows (default: valueadded-problems.csv)",
    )

    trial = command("trial", "try the teacher methods on your own scores, with invented teachers", "data", "config")
    trial.add_argument("--to", type=Path, default=Path("trial"), metavar="DIR", help="default: %(default)s")
    trial.add_argument(
        "--draws",
        type=_whole_number(1, 100),
        metavar="N",
        help="times to deal (default: 3, or more for a small district)",
    )
    trial.add_argument("--seed", type=_whole_number(0), default=1, metavar="N", help="default: %(default)s")

    rosters = command(
        "rosters", "write a workbook for each school, in which teachers confirm students", "data", "config"
    )
    rosters.add_argument("--year", type=_year, metavar="Y", help="default: the last year on the rosters")
    rosters.add_argument(
        "--to", "--out", type=Path, default=Path("rosters-to-confirm"), metavar="DIR", help="default: %(default)s"
    )

    ui = command("ui", "start the Dagster UI and daemon on this machine", "data", "out", "config")
    ui.add_argument("--port", type=_whole_number(1, 65535), default=3000, metavar="N", help="default: %(default)s")

    explain = command("explain", "trace one result back to its input rows", "out", "year", "names", "json")
    whose = explain.add_mutually_exclusive_group(required=True)
    whose.add_argument("--teacher", metavar="ID", help="a teacher, alone and in teams")
    whose.add_argument("--school", metavar="ID", help="a school")
    whose.add_argument("--student", "--pupil", metavar="ID", help="a student or pupil")
    explain.add_argument("--html", type=Path, metavar="FILE", help="write the answer as one page, for an appeal")

    verify = command("verify", "check that outputs and inputs are what the manifests record", "out")
    verify.add_argument("--data", type=Path, metavar="DIR", help="also check this folder of input tables")
    verify.add_argument("--recompute", action="store_true", help="also refit the student models with linearmodels")

    diff = command("diff", "show which results moved, and what differs behind them", "json")
    diff.add_argument("old", type=Path, metavar="OLD", help="an output folder, or one publication's folder")
    diff.add_argument(
        "new", type=Path, nargs="?", metavar="NEW", help="without it, OLD is compared with what it superseded"
    )
    diff.add_argument("--year", type=_year, action="append", metavar="Y", help="only this year; may be repeated")

    handouts = command("handouts", "write what the board, each head and each teacher is given", "out", "year", "names")
    handouts.add_argument("--to", type=Path, metavar="DIR", help="default: handouts/YEAR")
    handouts.add_argument("--pdf", action="store_true", help="also print each page, through Edge or Chrome")

    report = command("report", "write teachers' reports alone, or a school's list of students", "out", "year", "names")
    whose = report.add_mutually_exclusive_group(required=True)
    whose.add_argument("--teacher", metavar="ID", help="one teacher")
    whose.add_argument("--school", metavar="ID", help="every teacher of a school")
    whose.add_argument("--all", action="store_true", help="every teacher")
    report.add_argument("--students", action="store_true", help="with --school: list its students, as pupil records")
    report.add_argument(
        "--to", type=Path, metavar="DIR", help="default: OUT/teacher-reports/YEAR, or OUT/student-lists/YEAR"
    )

    command("withdraw", "delete a published year, with its earlier publications", "out", "year", "deletes")
    prune = command("prune", "delete superseded publications, and find erased pupils", "out", "config", "deletes")
    prune.add_argument(
        "--data", type=Path, metavar="DIR", help="the input to look for pupils in (default: as a run last read it)"
    )
    prune.add_argument("--year", type=_year, action="append", metavar="Y", help="only this year; may be repeated")

    init = command("init", "write the configuration for a folder's files, or a starter one with templates")
    init.add_argument("folder", type=Path, nargs="?", metavar="DIR", help="the data folder (default: data)")
    init.add_argument("--data", type=Path, metavar="DIR", help="the same as DIR")
    init.add_argument(
        "--from",
        dest="exports",
        action="append",
        default=[],
        metavar="EXPORT",
        help="the kind of export that lies in DIR: oneroster, clever, sds, nwea-map, i-ready, star, sgp, "
        "dfe-checking or marksheet. It can be repeated.",
    )
    init.add_argument("--yes", action="store_true", help="confirm every proposal without asking")
    init.add_argument(
        "--method",
        metavar="NAME",
        help="run only this method, and put it at the top of the pages: growth, teacher, calibrated, percentiles, "
        "school, progress8 or level3",
    )
    init.add_argument(
        "--answer",
        nargs=2,
        action="append",
        default=[],
        metavar=("QUESTION", "ANSWER"),
        help="answer a question without a terminal. A refusal gives the words for it. It can be repeated.",
    )

    simulate = command("simulate", "write simulated input tables, with the true effects beside them")
    simulate.add_argument("--out", "--data", type=Path, required=True, metavar="DIR", help="the data folder to write")
    simulate.add_argument("--seed", type=_whole_number(0), default=1, metavar="N", help="default: %(default)s")
    simulate.add_argument(
        "--students",
        type=_whole_number(0),
        default=2400,
        metavar="N",
        help="in each grade of the district; 0 for none (default: %(default)s)",
    )
    simulate.add_argument(
        "--pupils",
        type=_whole_number(0),
        default=4000,
        metavar="N",
        help="in each English cohort; 0 for none (default: %(default)s)",
    )
    simulate.add_argument(
        "--grades", type=_whole_number(0, 12), nargs=2, default=(4, 6), metavar=("FIRST", "LAST"), help="default: 4 6"
    )
    simulate.add_argument(
        "--years", type=_year, nargs=2, default=(2005, 2008), metavar=("FIRST", "LAST"), help="default: 2005 2008"
    )
    return parser


def _print_any_character() -> None:
    """Windows gives a file or a pipe its legacy code page, which has no Φ, and not every terminal has every name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that some arguments name, and return its exit status. An expected error is printed."""
    _print_any_character()
    options = build_parser().parse_args(arguments)
    try:
        with loading_libraries():
            command = import_module(f"pipelines.commands.{options.command}")
        status: int = command.main(options)
        sys.stdout.flush()
        return status
    except ValueAddedError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    except BrokenPipeError:  # The reader of a pipe, such as head, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(explain_os_error(error), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. What was published before is safe.", file=sys.stderr)
        return INTERRUPTED
