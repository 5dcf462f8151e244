"""Evaluating campaigns for the command line: one here, or many on every core."""

import contextlib
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from etazero.aside import standing_by, usable_cores
from etazero.cli import console
from etazero.errors import InputError
from etazero.reports.output import WRITING

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from multiprocessing.connection import Connection


@dataclass(frozen=True)
class Options:
    pdf: bool = True
    tables: bool = True
    draws: int = 0
    seed: int | None = None


def run_one(
    campaign: Path, folder: Path, options: Options, show: Callable[[str, float], None] | None = None
) -> int:
    """Evaluate, write and print. Gives the exit code, and raises `InputError` for code 2."""
    with standing_by("etazero.fitting.solvers"):
        return _run(campaign, folder, options, show)


def _run(
    campaign: Path, folder: Path, options: Options, show: Callable[[str, float], None] | None
) -> int:
    from etazero.campaign.evaluation import evaluate
    from etazero.reports.bundle import write_results
    from etazero.uncertainty.monte_carlo import DEFAULT_SEED

    seed = DEFAULT_SEED if options.seed is None else options.seed
    with (
        standing_by("etazero.reports.bundle") if options.pdf else contextlib.nullcontext(),
        contextlib.nullcontext(show) if show else console.progress() as step,
    ):
        results = evaluate(campaign, monte_carlo=options.draws, seed=seed, progress=step)
        step("writing the results", 0.95)
        written = write_results(results, folder, pdf=options.pdf, tables=options.tables)
    from etazero.assessment.advice.advice import advise
    from etazero.cli.advice_text import show_advice
    from etazero.cli.results_text import show_findings, show_results

    show_results(results)
    console.say()
    show_advice(advise(results))
    show_findings(written.findings)
    console.say(f"Wrote {', '.join(path.name for path in written.files)} to {folder}")
    return 0 if results.succeeded else 1


def run_many(campaigns: Sequence[Path], folder: Path, options: Options) -> int:
    """Each into a subfolder of its own. Gives the worst exit code."""
    jobs = [
        (path, folder / name, options)
        for path, name in zip(campaigns, subfolders(campaigns), strict=True)
    ]
    codes: list[int] = []
    with _workers(min(usable_cores(), len(jobs))) as pool, console.progress() as step:
        with _interrupts_held_back():
            futures = [pool.submit(_captured, *job) for job in jobs]
        for campaign, future in zip(campaigns, futures, strict=True):
            step(str(campaign), len(codes) / len(jobs))
            try:
                code, text = future.result()
            except Exception as error:  # also a worker that the system killed
                code, text = 2, f"{campaign}: the evaluation broke off: {error!r}"
            codes.append(code)
            console.say(f"== {campaign}")
            (console.complain if code == 2 else print)(text)
    tally = (codes.count(code) for code in range(3))
    console.say(
        "{} complete, {} with a missing result or a failed verdict, {} refused".format(*tally)
    )
    return max(codes)


@contextlib.contextmanager
def _workers(count: int) -> Iterator["Executor"]:
    """They end with this block or with this process, however that ends: their pipe then closes."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    spawn = multiprocessing.get_context("spawn")  # Polars does not survive a fork
    theirs, ours = spawn.Pipe(duplex=False)
    with theirs, ours, ProcessPoolExecutor(count, spawn, _follow, (theirs,)) as pool:
        try:
            yield pool
        except BaseException:
            ours.close()
            raise


@contextlib.contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A worker inherits this, so Ctrl-C in its first second prints no traceback of its own."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: "Connection") -> None:
    def end_with_it() -> None:
        with contextlib.suppress(EOFError, OSError):
            parent.recv_bytes()
        with WRITING:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()


def subfolders(campaigns: Sequence[Path]) -> list[str]:
    """The file's name, or its folder's for a campaign.toml, numbered where they are the same."""
    names: list[str] = []
    taken: set[str] = set()
    for path in (campaign.resolve() for campaign in campaigns):
        base = path.parent.name if path.name == "campaign.toml" else path.name.removesuffix(".toml")
        name, number = base or "campaign", 1
        while name.lower() in taken:
            number += 1
            name = f"{base}-{number}"
        names.append(name)
        taken.add(name.lower())
    return names


def _captured(campaign: Path, folder: Path, options: Options) -> tuple[int, str]:
    text = io.StringIO()
    try:
        with contextlib.redirect_stdout(text):
            return run_one(campaign, folder, options, lambda step, share: None), text.getvalue()
    except InputError as error:
        return 2, str(error)
