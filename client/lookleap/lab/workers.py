"""Runs a job over blocks of work: here, on all cores or on Dask, with the results in order."""

import inspect
import multiprocessing
import operator
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from lookleap.engine.errors import (
    FailedPrecondition,
    missing_extra,
    printable,
    quoted,
    require_whole,
)

Block = TypeVar("Block")
Result = TypeVar("Result")

_job: Callable[[Any], Any]
"""In a worker process, the job, which may be large and so is sent only once."""


def all_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def interrupts(held: bool) -> Iterator[None]:
    """Hold back Ctrl-C, or let it through, inside the block.

    A worker inherits a hold, so Ctrl-C waits until the worker has started and can end quietly.

    Args:
        held: Whether to hold it back.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows has no hold.
        yield
        return
    how = signal.SIG_BLOCK if held else signal.SIG_UNBLOCK
    before = signal.pthread_sigmask(how, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@dataclass(frozen=True)
class Workers:
    """Where `compare` and `backtest` do their work.

    Args:
        processes: How many to run on this machine. With more than one, a calling script needs the
            usual `if __name__ == "__main__"` guard.
        cluster: The address of a Dask scheduler, whose workers have Lookleap installed.

    >>> list(Workers().map(abs, [-1, 2]))
    [1, 2]
    """

    processes: int = 1
    cluster: str | None = None

    @classmethod
    def of(cls, given: "Workers | int | None") -> "Workers":
        """Workers, from what a caller gave.

        Args:
            given: `Workers`, a number of processes, or None for one process.
        """
        if isinstance(given, Workers):
            return given
        require_whole("workers", processes := 1 if given is None else given, 1)
        return cls(processes)

    def able_to_import(self, code: Iterable[object], notes: list[str]) -> "Workers":
        """These workers, or one process and a note, if others could not import all this code.

        Args:
            code: The classes and functions that a job needs.
            notes: The note is added to this list.
        """
        if self.processes == 1 or all(map(_importable, code)):
            return self
        notes.append("It ran in one process, since others could not import all of its code.")
        return replace(self, processes=1)

    def map(self, job: Callable[[Block], Result], blocks: Sequence[Block]) -> Iterator[Result]:
        """The job's result for each block, in order. Each worker is sent the job once.

        Args:
            job: A function that can be pickled.
            blocks: Its arguments.
        """
        if self.cluster:
            return _on_cluster(self.cluster, job, blocks)
        processes = min(self.processes, len(blocks))
        return _on_cores(processes, job, blocks) if processes > 1 else map(job, blocks)


def _importable(code: object) -> bool:
    """By another process. A lambda is not, nor what a function or a notebook defines."""
    file = getattr(inspect.getmodule(code), "__file__", None)
    return "<" not in getattr(code, "__qualname__", "") and bool(file and Path(file).is_file())


def _on_cores(
    processes: int, job: Callable[[Block], Result], blocks: Sequence[Block]
) -> Iterator[Result]:
    # Forking is unsafe once gRPC has started its threads.
    processes = min(processes, 61) if sys.platform == "win32" else processes  # Its own limit.
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _adopt, (job,))
    try:
        with interrupts(held=True):
            results = pool.map(_run, blocks)
        yield from results
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(job: Callable[[Any], Any]) -> None:
    global _job
    _job = job
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker with no traceback.


def _run(block: object) -> Any:
    with interrupts(held=False):
        return _job(block)


def _on_cluster(
    address: str, job: Callable[[Block], Result], blocks: Sequence[Block]
) -> Iterator[Result]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("--cluster", "cluster") from None
    dask: Any = distributed  # Its client is not typed.
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FailedPrecondition(
            f"--cluster {quoted(address)} cannot be reached ({printable(str(error))}). Give the "
            "address of a running Dask scheduler."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise FailedPrecondition(
                f"--cluster {quoted(address)} has no workers. Start one."
            ) from None
        [shared] = client.scatter([job], hash=False)
        for future in [client.submit(operator.call, shared, b, pure=False) for b in blocks]:
            yield future.result()
