"""How soon results appear, and how quickly the pages answer under twenty uploads at once."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.timing import Row, within
from etazero.campaign.examples import example
from tests.web.support import campaign, chromium, evaluate, semicolon_log, server, upload

UPLOADS = 20
THINKING_SECONDS = 6
"""Between opening the form and saving it. The draft of the last evaluation is typeset meanwhile."""
# A day at one row in 30 s.
LEVELS = (20, 40, 60, 80) * 6


def _save_and_evaluate() -> Iterator[Row]:
    """In Chromium, from the click until the page shows a result."""
    files = example("efficiency").files()
    text, seconds = files.pop("campaign.toml").decode(), []
    with (
        tempfile.TemporaryDirectory() as folder,
        server(Path(folder)) as client,
        chromium() as browser,
    ):
        number, page = upload(client, text, files), browser.new_page()
        for change in range(6):
            page.goto(f"{client.base_url}/campaigns/{number}/setup")
            page.locator("[name$='specimen.name']").first.fill(f"Flat plate {change}")
            time.sleep(THINKING_SECONDS)
            start = time.perf_counter()
            page.get_by_role("button", name="Save and evaluate").first.click()
            page.wait_for_function("() => document.querySelector('a.quantity')")
            seconds.append(time.perf_counter() - start)
    work = "The example `efficiency`, from “Save and evaluate” to the results"
    yield within(work, statistics.median(seconds[1:]), 1)
    yield within("The same, the first time after the server’s start", seconds[0], 1)


def rows() -> Iterator[Row]:
    yield from _save_and_evaluate()
    logs = [{"log.csv": semicolon_log(LEVELS, seed)} for seed in range(UPLOADS + 1)]
    with tempfile.TemporaryDirectory() as folder, server(Path(folder)) as client:
        first = evaluate(client, upload(client, campaign(), logs.pop()))
        pages = [
            *("/", "/register", "/history", "/claims", f"/evaluations/{first['id']}"),
            *(f"/campaigns/{first['campaign']}/{step}" for step in ("files", "setup", "issue")),
            f"/jobs/{first['id']}/budgets/0",
            f"/evaluations/{first['id']}/tests/0/log",
        ]

        def whole_job(files: dict[str, bytes]) -> bool:
            return bool(evaluate(client, upload(client, campaign(), files))["succeeded"])

        answers = []
        start = time.perf_counter()
        with ThreadPoolExecutor(UPLOADS) as pool:
            jobs = [pool.submit(whole_job, files) for files in logs]
            while not all(job.done() for job in jobs):
                response = client.get(pages[len(answers) % len(pages)]).raise_for_status()
                answers.append(response.elapsed.total_seconds())
                time.sleep(0.1)
        seconds = time.perf_counter() - start
    done = sum(job.result() for job in jobs)
    yield Row(
        f"{UPLOADS} uploads at once, each evaluated and typeset",
        f"{done} finished in {seconds:.0f} s",
        "all finish",
        done == UPLOADS,
    )
    yield Row(
        "The slowest page meanwhile",
        f"{max(answers):.2f} s (median {statistics.median(answers):.3f} s, of {len(answers)})",
        "under 0.3 s",
        max(answers) < 0.3,
    )
