"""valueadded ui"""

import os
import signal
import socket
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from assets.publication import PAGES_VARIABLE
from pipelines.instance import dagster_home, open_instance
from pipelines.liveness import LOCATION, close_abandoned_runs
from pipelines.materialise import materialiser
from pipelines.pages_server import LOOPBACK, serving_pages
from pipelines.run_context import locked
from pipelines.servers import Servers
from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.reading.problems import DataRefused
from valueadded.store.atomic import replace_file
from valueadded.store.files import as_json
from valueadded.store.folder import FolderBusy
from valueadded.store.workspace import Offered, Workspace

WATCH_SECONDS = 3
SENSOR_SECONDS = "900"  # A tick may check a whole state's publications.
LAST_PORT = 65535


def main(options: Namespace) -> int:
    """Serve the Dagster UI, its daemon and the published pages until stopped. Returns the exit status."""
    workspace = Workspace.at(CATALOG, options.data, options.out, options.config)
    if _answers(options.port):
        raise UsageError(f"Port {options.port} is in use. Choose another with --port.")
    try:
        with locked(workspace, wait=False) as run_context:
            if not run_context.is_read():
                with materialiser(run_context) as dagster:
                    dagster.read()
            say(f"Years with results: {', '.join(map(str, workspace.offered().years))}")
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
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # Each system has some of these.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)

    # The next port is preferred, so that the links which earlier runs recorded still hold.
    with serving_pages(workspace.out, port + 1 if port < LAST_PORT and not _answers(port + 1) else 0) as pages:
        own = {"DAGSTER_HOME": str(home), "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": SENSOR_SECONDS, PAGES_VARIABLE: pages}
        servers = Servers(os.environ | workspace.environment() | own)

        def start(command: str, *arguments: str | Path) -> None:
            servers.start(*command.split(), *arguments, "--log-level", "warning")

        try:
            offered = workspace.offered()
            code = f"--module-name pipelines.definitions --location-name {LOCATION} --host {LOOPBACK}"
            start(f"dagster code-server start {code} --port {code_port}", "--working-directory", home)
            if _started(servers, code_port):
                web = f"--host {LOOPBACK} --port {port} --dagster-log-level warning"
                start(f"dagster-webserver {web}", "--workspace", listing)
                start("dagster-daemon run", "--workspace", listing)
                if _started(servers, port):
                    print(f"The Dagster UI is at http://{LOOPBACK}:{port}/jobs  (Ctrl-C stops it)", flush=True)
                    _reload_on_change(servers, workspace, port, offered)
        except KeyboardInterrupt:
            return 0
        finally:
            servers.stop()
    raise ValueAddedError("One of Dagster's servers stopped. Its messages are above.")


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _started(servers: Servers, port: int) -> bool:
    while servers.all_running() and not _answers(port):
        time.sleep(0.3)
    return servers.all_running()


def _reload_on_change(servers: Servers, workspace: Workspace, port: int, loaded: Offered) -> None:
    """Until a server stops, keep the years and assets that the UI offers in step with the data."""
    while servers.all_running():
        with suppress(ValueAddedError, OSError):  # The configuration is wrong, or the folder is away.
            if (now := workspace.offered()) != loaded and _reloaded(port):
                loaded = now
        time.sleep(WATCH_SECONDS)


def _reloaded(port: int) -> bool:
    """Have the web server load the definitions again, so that a new year of data can be picked."""
    from dagster_graphql import DagsterGraphQLClient, DagsterGraphQLClientError

    try:
        DagsterGraphQLClient(LOOPBACK, port).reload_repository_location(LOCATION)
    except (DagsterGraphQLClientError, OSError):
        return False
    return True
