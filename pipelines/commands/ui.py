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

from pipelines.graph import assets_in_use, offered_years
from pipelines.instance import dagster_home, open_instance
from pipelines.liveness import LOCATION, close_abandoned_runs
from pipelines.materialise import materialiser
from pipelines.run_context import locked
from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.reading.problems import DataRefused
from valueadded.store.files import as_json, replace_file
from valueadded.store.folder import FolderBusy
from valueadded.store.inputs import TypedInputs
from valueadded.store.workspace import Workspace

LOOPBACK = "127.0.0.1"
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
        with locked(workspace, wait=False) as run_context:
            if not run_context.is_read():
                with materialiser(run_context) as dagster:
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
    """One code server serves both the others. A daemon with its own would load the definitions every minute."""
    code_port, listing = _free_port(), home / "workspace.yaml"
    location = {"host": LOOPBACK, "port": code_port, "location_name": LOCATION}
    replace_file(listing, as_json({"load_from": [{"grpc_server": location}]}))
    environment = os.environ | workspace.environment()
    environment |= {"DAGSTER_HOME": str(home), "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": str(SENSOR_SECONDS)}
    servers: list[subprocess.Popen[bytes]] = []

    def start(command: str, *arguments: str | Path) -> None:
        whole = [sys.executable, "-c", CONSOLE_SCRIPT, *command.split(), *arguments, "--log-level", "warning"]
        servers.append(subprocess.Popen(whole, env=environment, stdout=sys.stderr))

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # Each system has some of these.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        code = f"--module-name pipelines.definitions --location-name {LOCATION}"
        start(f"dagster code-server start {code} --host {LOOPBACK} --port {code_port}", "--working-directory", home)
        if _started(servers, code_port):
            start(
                f"dagster-webserver --host {LOOPBACK} --port {port} --dagster-log-level warning", "--workspace", listing
            )
            start("dagster-daemon run", "--workspace", listing)
            _serve(servers, workspace, port)
    except KeyboardInterrupt:
        return 0
    finally:
        _stop(servers)
    raise ValueAddedError("One of Dagster's servers stopped. Its messages are above.")


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _all_running(servers: list[subprocess.Popen[bytes]]) -> bool:
    return all(server.poll() is None for server in servers)


def _started(servers: list[subprocess.Popen[bytes]], port: int) -> bool:
    while _all_running(servers) and not _answers(port):
        time.sleep(0.3)
    return _all_running(servers)


def _serve(servers: list[subprocess.Popen[bytes]], workspace: Workspace, port: int) -> None:
    loaded = _what_is_offered(workspace)
    if _started(servers, port):
        print(f"The Dagster UI is at http://{LOOPBACK}:{port}/jobs  (Ctrl-C stops it)", flush=True)
    while _all_running(servers):
        if (now := _what_is_offered(workspace)) not in (loaded, None) and _reloaded(port):
            loaded = now
        time.sleep(WATCH_SECONDS)


def _what_is_offered(workspace: Workspace) -> tuple[list[int], set[str] | None] | None:
    """None while the configuration is wrong or the files are being read."""
    with suppress(ValueAddedError, OSError):
        if TypedInputs.last_read(workspace.out):
            return offered_years(workspace), assets_in_use(workspace)
    return None


def _reloaded(port: int) -> bool:
    """Have the web server load the definitions again, so that a new year of data can be picked."""
    from dagster_graphql import DagsterGraphQLClient, DagsterGraphQLClientError

    try:
        DagsterGraphQLClient(LOOPBACK, port).reload_repository_location(LOCATION)
    except (DagsterGraphQLClientError, OSError):
        return False
    return True


def _stop(servers: list[subprocess.Popen[bytes]]) -> None:
    for server in reversed(servers):
        server.terminate()
    for server in servers:
        with suppress(subprocess.TimeoutExpired):
            server.wait(STOP_SECONDS)
        server.kill()
