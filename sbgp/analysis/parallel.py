"""Run independent tasks here, on local worker processes or on a Dask cluster, and resume them."""

import hashlib
import json
import logging
import os
import sys
import zipfile
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from importlib import import_module
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from sbgp.aliases import PathLike
from sbgp.errors import warn
from sbgp.files import atomic, check_stamp, release, stamp

if TYPE_CHECKING:
    from distributed import Client

Key = TypeVar("Key", bound=Hashable)
Result = dict[str, NDArray[Any]]
Task = Callable[..., Mapping[str, Any]]

_FORMAT_VERSION = 1
_LOOPBACK = "127.0.0.1"
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS", "NUMBA")}

# Dask would have its workers return all freed memory at once, which costs more than the fits.
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**25)}


def run_tasks(
    function: Task,
    tasks: Mapping[Key, tuple[Any, ...]],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    settings: Any = None,
    progress: bool | str = True,
) -> dict[Key, Result]:
    """Call `function(*arguments)` for every task, and return the results in the tasks' order.

    A task that takes its seed as an argument gives the same numbers wherever it runs. The first
    task to raise an error stops the run with that error; checkpoints already written are kept.

    Args:
        function: Returns a dict of arrays, numbers or text. Workers must be able to import it.
        tasks: The arguments of each call, under a key made of text and numbers.
        workers: 1 runs the tasks in this process; more starts that many single-threaded processes,
            which listen on the loopback interface only. As with `multiprocessing`, a script that
            starts them must do so under `if __name__ == "__main__":`.
        scheduler: The address of a running Dask scheduler, to use in place of local processes.
            It needs sbgp installed, and so do its workers.
        checkpoint: A folder that receives each result as it arrives. A later run reads what is
            there, and refuses results that came from other arguments or settings.
        settings: Whatever else the results depend on, such as the checksum of a network's weights.
        progress: Whether to show a progress bar, or the label of the bar to show.

    Example:
        >>> results = run_tasks(lambda x: {"square": x * x}, {"a": (2,), "b": (3,)}, progress=False)
        >>> int(results["b"]["square"])
        9
    """
    if not isinstance(workers, Integral) or workers < 1:
        raise ValueError(f"workers must be a whole number, at least 1, got {workers!r}")
    if scheduler and workers > 1:
        raise ValueError("give workers or scheduler, not both: a scheduler brings its own workers")
    store = None if checkpoint is None else _Checkpoints(checkpoint, function, tasks, settings)
    results = {} if store is None else store.read()
    todo = {key: arguments for key, arguments in tasks.items() if key not in results}
    with ExitStack() as stack:
        if todo and (scheduler or workers > 1):
            client = stack.enter_context(
                _connect(scheduler) if scheduler else _local_client(min(workers, len(todo)))
            )
            finished = stack.enter_context(closing(_on_cluster(client, function, todo)))
        else:
            finished = ((key, _call(function, arguments)) for key, arguments in todo.items())
        label = progress if isinstance(progress, str) else None
        bar = stack.enter_context(
            tqdm(desc=label, total=len(tasks), initial=len(results), disable=not progress)
        )
        for key, result in finished:
            if store is not None:
                store.write(key, result)
            results[key] = result
            bar.update()
    return {key: results[key] for key in tasks}


def _call(function: Task, arguments: tuple[Any, ...]) -> Result:
    """Run one task, with torch on one thread because its rounding depends on their number."""
    with ExitStack() as stack:
        if (torch := sys.modules.get("torch")) and (threads := torch.get_num_threads()) > 1:
            torch.set_num_threads(1)
            stack.callback(torch.set_num_threads, threads)
        result = {name: np.asarray(value) for name, value in function(*arguments).items()}
    for name, value in result.items():
        if value.dtype.hasobject:
            raise ValueError(f"a task must return arrays of numbers or text, and {name!r} is not")
    return result


def _on_cluster(
    client: "Client", function: Task, tasks: Mapping[Key, tuple[Any, ...]]
) -> Generator[tuple[Key, Result], None, None]:
    """Yield results as they finish. Few tasks are submitted ahead, which bounds the memory."""
    from distributed import as_completed

    waiting, arrivals = iter(tasks.items()), as_completed(loop=client.loop)
    running: dict[Any, Key] = {}

    def submit_more() -> None:
        room = 8 + 3 * sum(client.nthreads().values()) - len(running)
        for key, arguments in islice(waiting, max(room, 0)):
            # A partial is opaque to Dask, which would otherwise look for tasks in the arguments.
            future = client.submit(partial(_call, function, arguments), pure=False)
            running[future] = key
            arrivals.add(future)

    try:
        submit_more()
        for future in arrivals:
            yield running.pop(future), future.result()
            submit_more()
    finally:
        client.cancel(list(running))


@contextmanager
def _connect(address: str) -> Iterator["Client"]:
    from distributed import Client

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        _check_installed(client, address)
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers yet; the tasks wait until one joins")
        yield client


def _check_installed(client: "Client", address: str) -> None:
    """Refuse a cluster that lacks sbgp. The scheduler needs it too, for it unpickles the tasks."""

    def release() -> str | None:  # a local function travels by value, and so runs without sbgp
        try:
            return str(import_module("sbgp").__version__)
        except ImportError:
            return None

    found = {f"the Dask scheduler at {address}": client.run_on_scheduler(release)}
    found |= {f"the Dask worker at {worker}": r for worker, r in client.run(release).items()}
    if lacking := [process for process, theirs in found.items() if theirs is None]:
        raise ValueError(
            f"{lacking[0]} cannot import sbgp: install it for the scheduler and for every "
            "worker, and start them again"
        )
    if others := set(found.values()) - {release()}:
        warn(f"the Dask cluster runs sbgp {others.pop()}, not {release()}, so results may differ")


@contextmanager
def _local_client(workers: int) -> Iterator["Client"]:
    from distributed import Client, LocalCluster

    # Workers inherit the environment; the patch also undoes what Dask itself writes there.
    with patch.dict(os.environ, ONE_THREAD | _KEEP_MEMORY):
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=_LOOPBACK,
                memory_limit=None,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                silence_logs=logging.ERROR,
            )
        except RuntimeError as error:
            raise ValueError(
                "the worker processes did not start: in a script, put the call under "
                '`if __name__ == "__main__":`, or use workers=1'
            ) from error
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client


class _Checkpoints(Generic[Key]):
    """One .npz file for each finished task, with a fingerprint of what produced it."""

    def __init__(
        self, folder: PathLike, function: Task, tasks: Mapping[Key, tuple[Any, ...]], settings: Any
    ) -> None:
        from dask.tokenize import tokenize

        self.folder = Path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cannot keep checkpoints in {folder}: {error.strerror}") from error
        run = tokenize(function, settings, release())
        self.fingerprints = {key: tokenize(run, arguments) for key, arguments in tasks.items()}

    def _path(self, key: Key) -> Path:
        return self.folder / f"task-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.npz"

    def write(self, key: Key, result: Result) -> None:
        header = stamp(
            "checkpoint",
            _FORMAT_VERSION,
            key=repr(key),
            fingerprint=self.fingerprints[key],
            names=list(result),
        )
        with atomic(self._path(key)) as scratch:
            np.savez(scratch, *result.values(), header=json.dumps(header))

    def read(self) -> dict[Key, Result]:
        results = {}
        for key, fingerprint in self.fingerprints.items():
            path = self._path(key)
            if not path.exists():
                continue
            try:
                with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                    arrays = dict(stored)
                header = json.loads(arrays.pop("header").item())
            except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
                warn(f"the checkpoint {path} is damaged, so its task runs again")
                continue
            check_stamp(header, "checkpoint", _FORMAT_VERSION, path)
            if header["fingerprint"] != fingerprint:
                raise ValueError(
                    f"the checkpoints in {self.folder} were made with other data or settings: "
                    "name another folder, or delete this one to start again"
                )
            names = json.loads(header["names"])
            results[key] = {name: arrays[f"arr_{i}"] for i, name in enumerate(names)}
        return results
