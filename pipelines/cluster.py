"""Fitting cells on a Dask cluster.

Only the fitting moves. Assets, checks and publication stay in the Dagster run, because Dagster's own Dask executor
does not stop at a failed blocking check. Cells travel as files in the output folder, which workers must share.
"""

import pickle
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from valueadded.errors import UsageError, ValueAddedError
from valueadded.parallel import cells_mapped_by
from valueadded.store.folder import OutputFolder
from valueadded.store.versions import code_version

CONNECT_SECONDS = 15
NO_WORKER_SECONDS = 30


@contextmanager
def cells_on_cluster(address: str, out: OutputFolder) -> Iterator[None]:
    try:
        import distributed
    except ImportError:
        raise UsageError("operations.dask_scheduler needs the dask extra: install valueadded[dask].") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ValueAddedError(f"No Dask scheduler answers at {address} (operations.dask_scheduler).") from None
    out.staging.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="cells-", dir=out.staging))
    folder.chmod(out.staging.stat().st_mode)  # Workers may run as another member of the folder's group.

    def fan_out(fit: Callable[[Any], Any], cells: Iterable[Any]) -> list[Any]:
        files, futures = [], []
        for number, cell in enumerate(cells):
            files.append(folder / f"{number}.cell")
            files[-1].write_bytes(pickle.dumps((fit, cell), protocol=5))
            futures.append(client.submit(_fit_on_worker, files[-1], code_version(), pure=False))
        return _results(client, futures)

    try:
        with client, cells_mapped_by(fan_out):
            yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _results(client: Any, futures: list[Any]) -> list[Any]:
    """Dask gives a dead worker's cells to another. With no worker left it would wait for ever, so we do not."""
    import distributed

    try:
        while True:
            try:
                distributed.wait(futures, timeout=1)
                return [future.result(timeout=NO_WORKER_SECONDS) for future in futures]
            except TimeoutError:
                client.wait_for_workers(1, timeout=NO_WORKER_SECONDS)
    except ValueAddedError:
        raise
    except Exception as error:
        problem = (
            f"The Dask cluster lost its workers or its scheduler, or could not fit a cell ({type(error).__name__})."
        )
        raise ValueAddedError(f"{problem} Check the cluster and run again.") from None


def _fit_on_worker(file: Path, expected_code: str) -> Any:
    if code_version() != expected_code:
        raise ValueAddedError("A Dask worker has other versions of valueadded, Python or its libraries than this run.")
    if not file.exists():
        raise ValueAddedError(f"A Dask worker cannot see {file.parent}. The output folder must be on shared storage.")
    fit, cell = pickle.loads(file.read_bytes())
    with threadpool_limits(1, user_api="blas"):
        return fit(cell)
