"""Run the batches of an ensemble here, in local processes, or on a cluster, and return them in order."""

import contextlib
import contextvars
import itertools
import os
import secrets
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from typing import Any, Protocol

from .._errors import Net2crnError, Waiting, import_extra, notify, notify_unused, whole_number
from .._interrupts import cleanup_needed
from .._messages import Option

MAX_JOBS = 256
_CONNECT_SECONDS = 10
_KEPT_RUNNERS = 2  # validation alternates between the full and the reduced model
_held = threading.local()
_QUEUED_PER_SLOT = 4  # bounded, because finished batches wait in memory for their turn
_ASSUMED_SLOTS = 8  # for an executor that reports no workers


class BatchRunner(Protocol):
    """A loaded job, which runs one batch at each call."""

    @property
    def run(self) -> Callable[..., Any]:
        """The function that runs a batch. For an ensemble, it maps (runs, seed) to runs by times by species."""


class Job(Protocol):
    """A description of work that can be sent to another process."""

    def start(self) -> BatchRunner:
        """Load the job in this process, and return its runner."""


class Workers:
    """A context manager for where batches run. It makes processes and connections on first use, and ends them."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, executor: Any = None) -> None:
        if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
            raise Net2crnError(f"give only one of {Option('jobs')}, {Option('scheduler')} and executor.")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise Net2crnError(f"an executor needs a submit method, and a {type(executor).__name__} has none.")
        self.jobs = 1 if jobs is None else whole_number("jobs", jobs, 1)
        if self.jobs > MAX_JOBS:
            raise Net2crnError(
                f"{Option('jobs')} takes up to {MAX_JOBS} processes, not {self.jobs:,}; use {Option('scheduler')} for "
                "more."
            )
        self.scheduler = scheduler
        self.executor = executor
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._stack.close()
        if failure is None and self.executor is None:
            notify_unused(
                "here, as there was no ensemble to share", jobs=self.jobs - 1 or None, scheduler=self.scheduler
            )

    def connect(self) -> Any:
        """Return the executor, starting it if need be, or None if the work runs in this process."""
        if self.executor is None and (self.scheduler is not None or self.jobs > 1):
            self._stack.enter_context(cleanup_needed())
            self.executor = self._stack.enter_context(_client(self.scheduler) if self.scheduler else _pool(self.jobs))
        return self.executor


class Placed:
    """A job and the workers that run it. Each of them loads it once."""

    def __init__(self, job: Job, workers: Workers) -> None:
        self.job = job
        self.workers = workers
        self.key = secrets.token_hex(8)
        self._runner: BatchRunner | None = None

    def results(self, batches: Iterable[tuple[Any, ...]]) -> Generator[Any, None, None]:
        """Yield the result of each batch in order. A batch is a tuple of arguments for the job's runner."""
        executor = self.workers.connect()
        if executor is None:
            self._runner = self._runner or self.job.start()
            yield from itertools.starmap(self._runner.run, batches)
            return
        is_dask = hasattr(executor, "nthreads")
        # Unlike scattered data, the value of a task is made again when the worker that held it dies.
        job = executor.submit(_unwrapped, _Opaque(self.job), pure=False) if is_dask else self.job
        slots = sum(executor.nthreads().values()) if is_dask else getattr(executor, "_max_workers", os.cpu_count())
        pending: deque[Any] = deque()
        try:
            for batch in batches:
                # A batch in a thread holds its notices whenever the caller does.
                in_context = [contextvars.copy_context().run] if isinstance(executor, ThreadPoolExecutor) else []
                pending.append(executor.submit(*in_context, _run_batch, self.key, job, *batch))
                if len(pending) > _QUEUED_PER_SLOT * (slots or _ASSUMED_SLOTS):
                    yield _finished(pending)
            while pending:
                yield _finished(pending)
        finally:
            if self.workers.jobs == 1:  # our own pool is killed whole
                for future in pending:
                    future.cancel()


class _Opaque:
    """Keeps Dask from taking a job's fields apart."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _unwrapped(wrapped: _Opaque) -> Job:
    return wrapped.job


def _run_batch(key: str, job: Job, *batch: Any) -> Any:
    runners = _held.__dict__.setdefault("runners", {})
    runners[key] = runners.pop(key, None) or job.start()
    if len(runners) > _KEPT_RUNNERS:
        del runners[next(iter(runners))]
    return runners[key].run(*batch)


def _finished(pending: deque[Any]) -> Any:
    try:
        values = pending[0].result()
    except Net2crnError:
        raise
    except (BrokenExecutor, CancelledError) as error:
        raise Net2crnError("a worker died, perhaps for want of memory, or the cluster went away.") from error
    except Exception as error:  # whatever an executor or a worker's installation raises
        raise Net2crnError(f"a worker failed; each needs this version of net2crn. {error!r}") from error
    pending.popleft()
    return values


@contextlib.contextmanager
def _pool(jobs: int) -> Iterator[Any]:
    import loky  # unlike multiprocessing, it needs no guard in the user's script

    # Killed workers cannot remove their compiled solvers, so those go in a folder of ours.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        environment = {"TMPDIR": folder, "OPENBLAS_NUM_THREADS": "1"}
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=environment
        )
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _client(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Net2crnError(f"{Option('scheduler', address)}: no Dask scheduler answers there ({error}).") from error
    with client:
        if not client.nthreads():
            notify(f"the scheduler at {address} has no workers yet; waiting for one.", Waiting)
        yield client
