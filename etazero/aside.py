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
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any, BinaryIO, NamedTuple, NoReturn, Protocol, TypeVar

T_co = TypeVar("T_co", covariant=True)

_Answer = Callable[[Callable[[], Any]], None]
"""In a copy: does a piece of work, and sends its result to the parent."""

_CORES = ContextVar("cores", default=1)
_STANDING_BY: ContextVar[dict[str, "_Copy | None"]] = ContextVar("standing by")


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

    def begin(answer: _Answer) -> None:
        _CORES.set(1)
        os.nice(5)
        answer(work)

    with _copy(begin) as copy:
        yield partial(copy.answer_or, work) if copy else lambda patience=None: work()


@contextmanager
def standing_by(module: str) -> Iterator[None]:
    """A copy runs the module's `prepare`, with its slow imports, and then what is `handed_over`."""
    with _copy(lambda answer: import_module(module).prepare()) as copy:
        token = _STANDING_BY.set({**_STANDING_BY.get({}), module: copy})
        try:
            yield
        finally:
            _STANDING_BY.reset(token)


def dismiss(module: str) -> None:
    """Its copy ends now. What is handed over later is done here."""
    if copy := _STANDING_BY.get({}).get(module):
        os.kill(copy.process, signal.SIGKILL)


def handed_over(function: Callable[..., T_co], *arguments: object) -> Awaited[T_co]:
    """To the copy that stands by for the function's module, if there is one. As for `aside`."""
    work, copy = partial(function, *arguments), _STANDING_BY.get({}).get(function.__module__)
    if copy and copy.took(work):
        return partial(copy.answer_or, work)
    return lambda patience=None: work()


class _Copy(NamedTuple):
    process: int
    questions: BinaryIO
    answers: BinaryIO

    def took(self, work: Callable[[], Any]) -> bool:
        try:
            pickle.dump(pickle.dumps(work), self.questions)
            self.questions.flush()
        except (OSError, pickle.PicklingError, AttributeError, TypeError):  # gone, or a closure
            return False
        return True

    def answer_or(self, work: Callable[[], T_co], patience: float | None = None) -> T_co:
        if select.select([self.answers], [], [], patience)[0]:
            with suppress(EOFError, pickle.UnpicklingError):
                result: T_co = pickle.load(self.answers)
                return result
        os.kill(self.process, signal.SIGKILL)
        return work()


@contextmanager
def _copy(begin: Callable[[_Answer], object]) -> Iterator[_Copy | None]:
    if cores() == 1 or not (copy := _forked(begin)):
        yield None
        return
    try:
        yield copy
    finally:
        os.kill(copy.process, signal.SIGKILL)
        os.waitpid(copy.process, 0)
        with copy.answers, suppress(OSError):
            copy.questions.close()


def _forked(begin: Callable[[_Answer], object]) -> _Copy | None:
    (answers, to_parent), (from_parent, questions) = os.pipe(), os.pipe()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of polars' idle threads
            process = os.fork()
    except OSError:  # no memory or no process to spare
        for end in (answers, to_parent, from_parent, questions):
            os.close(end)
        return None
    for end in (to_parent, from_parent) if process else (answers, questions):
        os.close(end)
    if not process:
        _serve(begin, os.fdopen(from_parent, "rb"), os.fdopen(to_parent, "wb"))
    return _Copy(process, os.fdopen(questions, "wb"), os.fdopen(answers, "rb"))


def _serve(begin: Callable[[_Answer], object], questions: BinaryIO, answers: BinaryIO) -> NoReturn:
    waiting = SimpleQueue[bytes]()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(questions))
        finally:  # the parent has gone
            os._exit(1)

    def answer(work: Callable[[], Any]) -> None:
        answers.write(pickle.dumps(work()))
        answers.flush()

    try:
        _STANDING_BY.set({})
        sys.stdout = sys.stderr = io.StringIO()  # a progress bar may have held their locks
        threading.Thread(target=listen, daemon=True).start()
        begin(answer)
        while True:
            answer(pickle.loads(waiting.get()))
    finally:
        os._exit(0)
