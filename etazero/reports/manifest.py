"""What a sheet carries: the inputs, results.json, and sheet.json, which says what is where.

`verify` reads sheet.json in every later version, so a key keeps its meaning for good.
"""

import json
import re
from collections.abc import Iterable
from typing import Any

from etazero.campaign.results import Results
from etazero.reports.front_page import Issue
from etazero.reports.layout.figures import Figures
from etazero.reports.layout.pdf import Attachment, PageHashes, Pages
from etazero.reports.output import document_json

SHEET_FORMAT = 1
CAMPAIGN, RESULTS, MANIFEST = "campaign.toml", "results.json", "sheet.json"
_MEDIA_TYPES = {"csv": "text/csv", "toml": "application/toml", "png": "image/png"}


def attachments(
    results: Results,
    issue: Issue | None,
    figures: Figures,
    pages: Pages,
    hashes: PageHashes,
    *,
    summary: bool = False,
) -> list[Attachment]:
    document = results.to_dict()
    inputs = results.inputs if results.report.attach == "files" else ()
    names = plain_names(file.name for file in inputs)
    manifest = {
        "format": SHEET_FORMAT,
        "id": results.id,
        **({"summary": True} if summary else {}),
        "issue": issue and {"date": issue.date.isoformat(), "certificate": issue.fingerprint},
        "attachments": names,
        "pages": hashes.content,
        "appearance": hashes.appearance,
        "figures": _figure_records(figures, pages, document),
    }
    files = [(names[file.name], file) for file in inputs] + [(CAMPAIGN, results.campaign_file)]
    text = json.dumps(manifest, separators=(",", ":"))
    return [
        Attachment(
            RESULTS,
            document_json(document),
            "The results, with all digits",
            "application/json",
            "Data",
        ),
        Attachment(
            MANIFEST, text.encode(), "For `etazero verify`", "application/json", "Supplement"
        ),
        *(
            Attachment(name, file.read(), f"Input file, SHA-256 {file.sha256}", _media_type(name))
            for name, file in files
        ),
    ]


def _media_type(name: str) -> str:
    return _MEDIA_TYPES.get(name.rpartition(".")[2].lower(), "application/octet-stream")


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """For each name a different one that is safe as a file's name on any system.

    >>> plain_names(["../a/log.csv", "/b/LOG.csv", "results.json"])
    {'../a/log.csv': 'log.csv', '/b/LOG.csv': '2-LOG.csv', 'results.json': '2-results.json'}
    """
    taken, plain = {CAMPAIGN, RESULTS, MANIFEST}, {}
    for name in names:
        last = re.split(r"[/\\]", name)[-1][-60:]
        stem = re.sub(r"[^\w .,()+=-]+", "_", last).strip(" .-") or "file"
        stem = re.sub(r"(?i)^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))", "_", stem)
        plain[name], copy = stem, 1
        while plain[name].lower() in taken:
            copy += 1
            plain[name] = f"{copy}-{stem}"
        taken.add(plain[name].lower())
    return plain


def _figure_records(figures: Figures, pages: Pages, document: Any) -> list[dict[str, Any]]:
    paths = figures.paths(document)
    records = []
    for anchor, figure in figures.by_anchor.items():
        page, *box = pages.places[anchor]
        record: dict[str, Any] = {"page": page, "box": box, "text": figure.text}
        if any(number in paths for number in figure.numbers):
            record |= {"numbers": [*map(paths.get, figure.numbers)], "scale": figure.scale}
        if figure.states:
            record["states"] = figure.states
        records.append(record)
    return records
