"""valueadded demo"""

import shlex
from argparse import Namespace

from pipelines import workers
from pipelines.commands.run import run
from pipelines.workspace import Workspace, say
from valueadded.errors import UsageError
from valueadded.simulate.district import District, simulate_district
from valueadded.simulate.england import simulate_england
from valueadded.simulate.files import MARKER, write_simulation
from valueadded.store.published import Publication

DISTRICT = District(students=2600, grades=(4, 6), years=(2005, 2008))


def main(options: Namespace) -> int:
    workspace = Workspace.at(options.out / "data", options.out)
    if workspace.out.years_on_disk() and not (workspace.data / MARKER).exists():
        raise UsageError(f"{options.out} holds real results. Give the demo a folder of its own.")
    workers.start_importing()
    say("Simulating a district and an English cohort")
    write_simulation(simulate_district(DISTRICT) | simulate_england(), workspace.data)
    year = run(workspace)[-1]

    teacher = Publication.of_year(workspace.out, year).load("teacher_value_added")["teacher_id"].iloc[0]
    out, data = shlex.quote(str(options.out)), shlex.quote(str(options.out / "data"))
    print(
        f"\nOpen {workspace.out.year(year) / 'reports' / 'index.html'}\n\nThen try:\n"
        f"  valueadded report --out {out} --year {year} --teacher {teacher}\n"
        f"  valueadded explain --out {out} --year {year} --teacher {teacher}\n"
        f"  valueadded ui --data {data} --out {out}"
    )
    return 0
