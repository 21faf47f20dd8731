"""valueadded ui"""

import os
import signal
import socket
import subprocess
import sys
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from pipelines.graph import offered_years
from pipelines.instance import dagster_home, open_instance
from pipelines.liveness import close_abandoned_runs
from pipelines.materialise import materialiser
from pipelines.terminal import say
from pipelines.workbench import locked
from valueadded.common.errors import UsageError, ValueAddedError
from valueadded.methods import CATALOG
from valueadded.reading.problems import DataRefused
from valueadded.store.files import as_json, replace_file
from valueadded.store.folder import FolderBusy
from valueadded.store.workspace import Workspace

LOOPBACK = "127.0.0.1"
LOCATION = "valueadded"
WATCH_SECONDS = 3
SENSOR_SECONDS = 900  # A tick may check a whole state's publications.
STOP_SECONDS = 20
# Runs an installed command in this same Python, whether or not its environment is on the PATH.
CONSOLE_SCRIPT = (
    "import sys, importlib.metadata as m; m.entry_points(group='console_scripts')[sys.argv.pop(1)].load()()"
)


def main(options: Namespace) -> int:
    workspace = Workspace.at(CATALOG, options.data, options.out, options.config)
    if _answers(options.port):
        raise UsageError(f"Port {options.port} is in use. Choose another with --port.")
    try:
        with locked(workspace, wait=False) as bench:
            if not bench.is_read():
                with materialiser(bench) as dagster:
                    dagster.read()
            say(f"Years with results: {', '.join(map(str, offered_years(workspace)))}")
    except (DataRefused, FolderBusy) as error:  # The history is still worth seeing.
        say(str(error))
    with dagster_home(workspace.out, workspace.settings()) as home:
        with open_instance(home) as instance:  # This also makes the storage before two processes race to.
            # Whatever was starting a run when the UI last stopped has gone with it.
            close_abandoned_runs(instance, workspace.out, grace_seconds=0)
        return _run_servers(workspace, home, options.port)


def _run_servers(workspace: Workspace, home: Path, port: int) -> int:
    location = {"module_name": "pipelines.definitions", "location_name": LOCATION, "working_directory": str(home)}
    replace_file(home / "workspace.yaml", as_json({"load_from": [{"python_module": location}]}))
    environment = os.environ | workspace.environment()
    environment |= {"DAGSTER_HOME": str(home), "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": str(SENSOR_SECONDS)}
    shared = [
        "--workspace",
        str(home / "workspace.yaml"),
        "--log-level",
        "warning",
        "--code-server-log-level",
        "warning",
    ]
    commands = [
        ["dagster-webserver", "--host", LOOPBACK, "--port", str(port), "--dagster-log-level", "warning"],
        ["dagster-daemon", "run"],
    ]
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # Each system has some of these.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    servers = [
        subprocess.Popen([sys.executable, "-c", CONSOLE_SCRIPT, *command, *shared], env=environment, stdout=sys.stderr)
        for command in commands
    ]
    try:
        _serve(servers, workspace, port)
    except KeyboardInterrupt:
        return 0
    finally:
        _stop(servers)
    raise ValueAddedError("Dagster's web server or daemon stopped. Its messages are above.")


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _serve(servers: list[subprocess.Popen[bytes]], workspace: Workspace, port: int) -> None:
    announced, years = False, offered_years(workspace)
    while all(server.poll() is None for server in servers):
        if not announced and _answers(port):
            print(f"The Dagster UI is at http://{LOOPBACK}:{port}/jobs  (Ctrl-C stops it)", flush=True)
            announced = True
        elif announced and (now := offered_years(workspace)) != years and _reloaded(port):
            years = now
        time.sleep(WATCH_SECONDS if announced else 0.3)


def _reloaded(port: int) -> bool:
    """Have the web server load the definitions again, so that a new year of data can be picked."""
    from dagster_graphql import DagsterGraphQLClient, DagsterGraphQLClientError

    try:
        DagsterGraphQLClient(LOOPBACK, port).reload_repository_location(LOCATION)
    except (DagsterGraphQLClientError, OSError):
        return False
    return True


def _stop(servers: list[subprocess.Popen[bytes]]) -> None:
    for server in servers:
        server.terminate()
    for server in servers:
        with suppress(subprocess.TimeoutExpired):
            server.wait(STOP_SECONDS)
        server.kill()
