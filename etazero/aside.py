"""Work done in a copy of this process, on another core, while this one goes on."""

import io
import os
import pickle
import select
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, BinaryIO, NoReturn, Protocol, TypeVar

T_co = TypeVar("T_co", covariant=True)

_CORES = ContextVar("cores", default=1)


class Awaited(Protocol[T_co]):
    def __call__(self, patience: float | None = None) -> T_co:
        """The result. If the copy fails, or takes so many seconds more, the work is done here."""


def usable_cores() -> int:
    found = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return found or 1


@contextmanager
def on_all_cores() -> Iterator[None]:
    """For a program that owns its process: a fork is not safe amid a stranger's threads.

    Nor is it on macOS, and Windows has none. There, and outside this block, one core does it all.
    """
    token = _CORES.set(usable_cores() if sys.platform == "linux" else 1)
    try:
        yield
    finally:
        _CORES.reset(token)


def cores() -> int:
    return _CORES.get()


@contextmanager
def aside(work: Callable[[], T_co]) -> Iterator[Awaited[T_co]]:
    """`work` must have no effect but its result, and must not use polars, which a fork stalls."""
    if cores() == 1 or not (copy := _forked(work)):
        yield lambda patience=None: work()
        return
    process, answer, lifeline = copy

    def awaited(patience: float | None = None) -> T_co:
        if select.select([answer], [], [], patience)[0]:
            try:
                result: T_co = pickle.load(answer)
                return result
            except (EOFError, pickle.UnpicklingError):
                pass
        os.kill(process, signal.SIGKILL)
        return work()

    with answer, lifeline:
        try:
            yield awaited
        finally:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def _forked(work: Callable[[], Any]) -> tuple[int, BinaryIO, BinaryIO] | None:
    (answer, to_parent), (from_parent, lifeline) = os.pipe(), os.pipe()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of polars' idle threads
            process = os.fork()
    except OSError:  # no memory or no process to spare
        for end in (answer, to_parent, from_parent, lifeline):
            os.close(end)
        return None
    for end in (to_parent, from_parent) if process else (answer, lifeline):
        os.close(end)
    if not process:
        _serve(work, to_parent, from_parent)
    return process, os.fdopen(answer, "rb"), os.fdopen(lifeline, "wb")


def _serve(work: Callable[[], Any], to_parent: int, from_parent: int) -> NoReturn:
    def end_with_the_parent() -> None:
        os.read(from_parent, 1)
        os._exit(1)

    try:
        _CORES.set(1)
        sys.stdout = sys.stderr = io.StringIO()  # a progress bar may have held their locks
        os.nice(5)
        threading.Thread(target=end_with_the_parent, daemon=True).start()
        data = pickle.dumps(work())
        with os.fdopen(to_parent, "wb") as pipe:
            pipe.write(data)
    finally:
        os._exit(0)
