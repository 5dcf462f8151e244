"""The jobs, as a worker does them. Each returns its answer, and writes files to its desk."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives.serialization import Encoding

import etazero
from etazero.audit.keys import load_key, make_trial_key
from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.reports.output import results_json
from etazero.web.forms.toml_paths import document_of


@dataclass(frozen=True)
class Desk:
    inputs: Path
    outputs: Path
    progress: Callable[[str, float | None], None]

    def write(self, name: str, data: bytes) -> None:
        (self.outputs / name).write_bytes(data)

    def read(self, name: str) -> bytes | None:
        path = self.inputs / name
        return path.read_bytes() if path.is_file() else None


def inspect(
    desk: Desk, folder: str, name: str, drafted: Sequence[str], settings: str
) -> dict[str, Any]:
    from etazero.web.work.preview import preview_of

    desk.progress("Reading the file", None)
    (desk.inputs / folder).mkdir(parents=True, exist_ok=True)
    return preview_of(desk.inputs / folder, name, drafted, settings)


def _evaluated(desk: Desk, root: Path, path: str) -> Results:
    def progress(step: str, share: float) -> None:
        desk.progress(f"Evaluating {step}", 0.1 + 0.5 * share)

    desk.progress("Reading the campaign", 0.05)
    return etazero.evaluate(root / path, root=root, progress=progress)


def evaluate(desk: Desk, path: str) -> dict[str, Any]:
    from etazero.audit.requirements import missing_for_issue
    from etazero.reports.sheet import PdfUnavailable, render_pdf
    from etazero.reports.spreadsheets import table_files
    from etazero.web.work.review import write_review

    results = _evaluated(desk, desk.inputs, path)
    desk.write("results.json", results_json(results))
    desk.progress("Writing the tables", 0.6)
    for name, data in table_files(results).items():
        if name.endswith(".xlsx"):
            desk.write("results.xlsx", data)
    desk.progress("Typesetting the draft", 0.7)
    findings: list[Finding] = []
    try:
        desk.write("datasheet.pdf", render_pdf(results, on_finding=findings.append))
    except PdfUnavailable as reason:
        findings.append(Finding("no-pdf", str(reason)))
    desk.progress("Drawing the plots", 0.9)
    write_review(results, findings, desk.outputs)
    missing = [asdict(item) for item in missing_for_issue(results)]
    outputs = (one for test in results.tests.values() for one in test.parameter_outputs.values())
    return {
        "succeeded": results.succeeded,
        "missing": missing,
        "parameters": {output.name: output.label for output in outputs},
        "read": [file.sha256 for file in results.inputs],
    }


def issue(desk: Desk, path: str, evaluation: int, passphrase: str) -> dict[str, Any]:
    """The answer is the sheet's entry in the register."""
    from etazero.audit.signing import issue_sheet

    key = load_key(desk.read("key") or b"", passphrase, desk.read("certificate.pem"))
    results = _evaluated(desk, desk.inputs / "campaign", path)
    if json.loads(results_json(results)) != json.loads(desk.read("results.json") or "null"):
        raise InputError(
            f"a fresh evaluation differs from evaluation {evaluation}, most likely because the "
            "software was updated since. Evaluate again, and review that."
        )
    desk.progress("Typesetting and signing", 0.7)
    desk.write("sheet.pdf", issue_sheet(results, key))
    specimen, report = results.specimen, results.report
    keywords = (specimen.manufacturer, specimen.model, specimen.serial_number, report.title)
    return {
        "number": results.id,
        "specimen": specimen.name,
        "customer": results.customer.name or "",
        "signatory": report.authorised_by or "",
        "trial": key.trial,
        "replaces": report.replaces,
        "keywords": " ".join([*filter(None, keywords), *(t.title for t in results.tests.values())]),
    }


def key(desk: Desk, trial_name: str, passphrase: str) -> dict[str, Any]:
    """Checks an uploaded key, or else makes a trial key. Either is stored as locked as it came."""
    data = desk.read("key")
    if data is None:
        data = make_trial_key(trial_name, passphrase)
    certificate = desk.read("certificate")
    loaded = load_key(data, passphrase, certificate)
    try:
        load_key(data, None, certificate)
        locked = False
    except InputError:
        locked = True
    desk.write("key", data)
    chain = b"".join(one.public_bytes(Encoding.PEM) for one in loaded.chain)
    desk.write("certificate.pem", loaded.certificate_pem + chain)
    expires = loaded.certificate.not_valid_after_utc.date().isoformat()
    return {"subject": loaded.subject, "trial": loaded.trial, "locked": locked, "expires": expires}


def verify(desk: Desk, name: str, seconds: float, megabytes: int) -> dict[str, Any]:
    from etazero.audit.verify import verify_sheet

    desk.progress("Checking the seal, and evaluating the sheet’s own files afresh", None)
    trust = [data] if (data := desk.read("trust")) is not None else []
    apart = [path for path in [desk.inputs / "apart"] if path.exists()]
    pdf = desk.read("sheet") or b""
    found = verify_sheet(pdf, trust, apart, seconds=seconds, megabytes=megabytes)
    return found.to_dict() | {"name": name, "sha256": hashlib.sha256(pdf).hexdigest()}


def claim(desk: Desk, claims: str, source: str) -> dict[str, Any]:
    """`source` only says, for the page, which results these are."""
    from etazero.assessment.claims.judging import check_claims
    from etazero.assessment.claims.presentation import claim_blocks
    from etazero.reports.sheet import PdfUnavailable
    from etazero.reports.short_pdfs import check_pdf
    from etazero.web.work.review import Views, findings_view

    desk.progress("Checking the claims", None)
    check, views = check_claims(desk.inputs, document_of(claims)), Views()
    desk.write("claims.toml", claims.encode())
    desk.write("check.json", json.dumps(check.to_dict(), indent=1).encode())
    with suppress(PdfUnavailable):  # the page offers only the files that exist
        desk.write("check.pdf", check_pdf(check))
    blocks = views.of(list(claim_blocks(check)))
    views.write(desk.outputs)
    return {
        "source": source,
        "specimen": check.specimen,
        "simulated": check.simulated,
        "verdict": check.verdict,
        "findings": findings_view(check.findings),
        "blocks": blocks,
    }


TASKS: dict[str, Callable[..., dict[str, Any]]] = {
    task.__name__: task for task in (inspect, evaluate, issue, key, verify, claim)
}
