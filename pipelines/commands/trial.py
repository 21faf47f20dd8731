"""valueadded trial"""

from argparse import Namespace

import pandas as pd

from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.settings.loading import config_for
from valueadded.reading.reader import read_folder
from valueadded.store.csv_files import as_csv
from valueadded.store.ownership import Contents
from valueadded.store.writing import require_writable, write_files
from valueadded.trial.page import findings, trial_page
from valueadded.trial.running import Trial
from valueadded.trial.summary import summarise

TRIAL = Contents("the result of a trial")


def main(options: Namespace) -> int:
    """Try each teacher method on real scores with invented teachers, and write the page. Returns the exit status."""
    page, table = options.to / "trial.html", options.to / "trial.csv"
    require_writable([page, table], TRIAL)
    settings = CATALOG.configuration.load(config_for(options.data, options.config))
    say(f"Reading {options.data}.")
    trial = Trial(read_folder(options.data, CATALOG, settings), options.draws, options.seed)
    results = []
    for number, each in enumerate(trial, start=1):
        say(f"Fitted {number} of {len(trial)}: draw {each.draw}, dealing {each.dealing}, method {each.method}.")
        results.append(each.results)
    summary = summarise(pd.concat(results, ignore_index=True))

    write_files([(table, as_csv(summary)), (page, trial_page(trial, summary))], TRIAL, say)
    print(*findings(trial, summary), f"Open {page}. The figures are in {table}. Nothing was published.", sep="\n")
    return 0
