"""valueadded demo"""

import shlex
from argparse import Namespace

from pipelines.commands.run import run
from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.core.publication import TEACHER_RATINGS
from valueadded.core.simulation import Simulation
from valueadded.store.published import Publication
from valueadded.store.simulated import MARKER, simulate_all, write_simulation
from valueadded.store.workspace import Workspace

DEMO = Simulation(students=2600, pupils=4000, grades=(3, 5), years=(2021, 2024), for_show=True)


def main(options: Namespace) -> int:
    """Simulate data, publish every year of them, and say what to try next. Returns the exit status."""
    workspace = Workspace.at(CATALOG, options.out / "data", options.out)
    if workspace.out.years_on_disk() and not (workspace.data / MARKER).exists():
        raise UsageError(f"{options.out} holds real results. Give the demo a folder of its own.")
    say("Simulating a district and English cohorts. Running every method on them takes a few minutes.")
    write_simulation(simulate_all(CATALOG, DEMO), workspace.data)
    year = run(workspace)[-1]

    ratings = Publication.of_year(workspace.out, year, CATALOG).load(TEACHER_RATINGS.name)
    teacher = ratings.loc[ratings["n_students"].idxmax(), "teacher_id"]
    out, data = shlex.quote(str(options.out)), shlex.quote(str(options.out / "data"))
    print(
        f"\nOpen {workspace.out.year(year) / 'reports' / 'index.html'}\n\nThen try:\n"
        f"  valueadded handouts --out {out} --year {year}\n"
        f"  valueadded explain --out {out} --year {year} --teacher {teacher} --html appeal.html\n"
        f"  valueadded ui --data {data} --out {out}"
    )
    return 0
