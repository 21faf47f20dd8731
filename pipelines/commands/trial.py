"""valueadded trial"""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.core.settings.loading import config_for
from valueadded.reading.reader import read_folder
from valueadded.store.atomic import replace_file, require_closed
from valueadded.store.csv_files import as_csv
from valueadded.store.folder import manifest_in
from valueadded.store.ownership import has_headings, is_our_page, require_replaceable
from valueadded.trial.page import findings, trial_page
from valueadded.trial.running import Trial
from valueadded.trial.summary import COLUMNS, summarise


def main(options: Namespace) -> int:
    """Try each teacher method on real scores with invented teachers, and write the page. Returns the exit status."""
    page, table = options.to / "trial.html", options.to / "trial.csv"
    _require_room(page, table)
    settings = CATALOG.configuration.load(config_for(options.data, options.config))
    say(f"Reading {options.data}.")
    trial = Trial(read_folder(options.data, CATALOG, settings), options.draws, options.seed)
    options.to.mkdir(parents=True, exist_ok=True)
    results = []
    for number, each in enumerate(trial, start=1):
        say(f"Fitted {number} of {len(trial)}: draw {each.draw}, dealing {each.dealing}, method {each.method}.")
        results.append(each.results)
    summary = summarise(pd.concat(results, ignore_index=True))

    _require_room(page, table)
    replace_file(table, as_csv(summary))
    replace_file(page, trial_page(trial, summary))
    print(*findings(summary), f"Open {page}. The figures are in {table}. Nothing was published.", sep="\n")
    return 0


def _require_room(page: Path, table: Path) -> None:
    if page.parent.is_file() or any(map(manifest_in, page.resolve().parents)):
        raise UsageError(f"--to needs a folder that is outside any publication, and {page.parent} is not one.")
    require_replaceable(page, is_our_page)
    require_replaceable(table, lambda path: has_headings(path, COLUMNS))
    require_closed(filter(Path.exists, [table]))
