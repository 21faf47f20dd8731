"""valueadded ui"""

import os
import signal
import socket
import subprocess
import sys
import time
from argparse import Namespace
from contextlib import suppress

from pipelines.instance import open_instance, prepare_home, ready_instance
from pipelines.workspace import Workspace, say
from valueadded.errors import UsageError, ValueAddedError
from valueadded.reading.problems import DataRefused
from valueadded.store.files import as_json, replace_file
from valueadded.store.folder import FolderBusy

LOOPBACK = "127.0.0.1"
SENSOR_SECONDS = 900  # A tick may read a whole state's files.
STOP_SECONDS = 20
# Runs an installed command in this same Python, whether or not its environment is on the PATH.
CONSOLE_SCRIPT = (
    "import sys, importlib.metadata as m; m.entry_points(group='console_scripts')[sys.argv.pop(1)].load()()"
)


def main(options: Namespace) -> int:
    workspace = Workspace.at(options.data, options.out, options.config)
    if _answers(options.port):
        raise UsageError(f"Port {options.port} is in use. Choose another with --port.")
    try:
        with workspace.opened(wait=False) as project, ready_instance(project):
            say(f"Years with data: {', '.join(map(str, project.inputs.every_year()))}")
    except (DataRefused, FolderBusy) as error:  # The history is still worth seeing.
        say(str(error))
    home = prepare_home(workspace.out, workspace.settings())
    with open_instance(workspace.out):  # Makes the storage before two processes race to.
        pass

    location = {"module_name": "pipelines.definitions", "location_name": "valueadded", "working_directory": str(home)}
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
        ["dagster-webserver", "--host", LOOPBACK, "--port", str(options.port), "--dagster-log-level", "warning"],
        ["dagster-daemon", "run"],
    ]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    servers = [
        subprocess.Popen([sys.executable, "-c", CONSOLE_SCRIPT, *command, *shared], env=environment, stdout=sys.stderr)
        for command in commands
    ]
    try:
        _serve(servers, options.port)
    except KeyboardInterrupt:
        return 0
    finally:
        _stop(servers)
    raise ValueAddedError("Dagster's web server or daemon stopped. Its messages are above.")


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _serve(servers: list[subprocess.Popen[bytes]], port: int) -> None:
    announced = False
    while all(server.poll() is None for server in servers):
        if not announced and _answers(port):
            print(f"The Dagster UI is at http://{LOOPBACK}:{port}/jobs  (Ctrl-C stops it)", flush=True)
            announced = True
        time.sleep(0.3)


def _stop(servers: list[subprocess.Popen[bytes]]) -> None:
    for server in servers:
        server.terminate()
    for server in servers:
        with suppress(subprocess.TimeoutExpired):
            server.wait(STOP_SECONDS)
        server.kill()
