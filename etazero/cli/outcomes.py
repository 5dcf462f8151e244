"""What `budget`, `check` and `compare` read and write."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from etazero.campaign.results_reader import AnyResults
from etazero.cli.console import complain, say
from etazero.reports.own_files import write_own_files


def results_at(path: Path) -> AnyResults:
    """A campaign is evaluated first."""
    if path.suffix.lower() != ".toml":
        return path
    from etazero.campaign.evaluation import evaluate

    return evaluate(path)


def json_text(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def write_outcome(
    folder: Path, name: str, document: Mapping[str, Any], pdf: Callable[[], bytes], quiet: bool
) -> None:
    from etazero.reports.sheet import PdfUnavailable

    files = {f"{name}.json": json_text(document).encode()}
    try:
        files[f"{name}.pdf"] = pdf()
    except PdfUnavailable as reason:
        complain(str(reason))
    for kept in write_own_files(folder, name, files):
        complain(f"{folder / kept} is from an earlier run. It stays, since it was changed.")
    if not quiet:
        say(f"\nWrote {', '.join(files)} to {folder}")
