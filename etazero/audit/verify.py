"""Check a sheet's seal and its arithmetic. The PDF is only ever opened in a capped child."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TypeVar

from etazero.audit.capped import LimitExceeded, run_capped
from etazero.audit.checks import LABELS, Check, Verification, check
from etazero.audit.contents import Contents, Damaged
from etazero.audit.keys import load_certificates
from etazero.audit.printed import check_figures
from etazero.audit.recompute import check_hashes, check_results, evaluate_again
from etazero.audit.signature import check_signature
from etazero.campaign.results import Results
from etazero.errors import InputError
from etazero.reports.manifest import CAMPAIGN, MANIFEST, RESULTS, plain_names

T = TypeVar("T")

SECONDS, MEGABYTES = 600, 4096
_SEAL = ("signed", "signer", "trusted", "unchanged")


def verify_sheet(
    pdf: bytes,
    trust: Sequence[bytes] = (),
    files: Sequence[str | PathLike[str]] = (),
    *,
    seconds: float = SECONDS,
    megabytes: int = MEGABYTES,
) -> Verification:
    """`trust` holds certificates. `files` are files or folders that were handed over apart.

    Raises `InputError` for what is no etazero sheet at all.
    """
    _require_pdf(pdf)
    if isinstance(trust, bytes) or isinstance(files, str | PathLike):
        raise TypeError("`trust` and `files` are lists, also of a single item")
    for certificate in trust:
        load_certificates(certificate)
    paths = handed_over(files)

    def capped(keys: Sequence[str], work: Callable[..., list[Check]], *more: object) -> list[Check]:
        try:
            arguments = (pdf, _unpacking_bound(megabytes), paths, *more)
            return run_capped(work, *arguments, seconds=seconds, megabytes=megabytes)
        except LimitExceeded as error:
            return [check(key, "failed", f"Could not be checked: {error}.") for key in keys]

    # Apart, so that a campaign which runs into a limit leaves the other checks standing.
    found = capped([*_SEAL, "hashes", "figures"], _examine, list(trust))
    found += capped(["results"], _recompute)
    return Verification(tuple(sorted(found, key=lambda one: list(LABELS).index(one.key))))


def extract_attachments(
    pdf: bytes, *, seconds: float = SECONDS, megabytes: int = MEGABYTES
) -> dict[str, bytes]:
    """By plain names without folders, whatever the sheet calls them."""
    _require_pdf(pdf)
    try:
        bound = _unpacking_bound(megabytes)
        found = run_capped(_attachments, pdf, bound, seconds=seconds, megabytes=megabytes)
    except (LimitExceeded, Damaged) as error:
        raise InputError(f"nothing was extracted: {error}. Ask for the sheet again.") from None
    names = plain_names(name for name in found if name not in (CAMPAIGN, RESULTS, MANIFEST))
    return {names.get(name, name): data for name, data in found.items()}


def results_of_draft(pdf: bytes, files: Sequence[Path] = ()) -> Results:
    """What a draft shows, for signing it. The capped verification comes first."""
    found = verify_sheet(pdf, files=files)
    if found["signed"].status == "ok":
        raise InputError("it is signed already. To amend it, sign its campaign.toml anew.")
    if not found.sound:
        raise InputError(f"{found.summary} `etazero verify` tells what differs.")
    if found["results"].status == "revised":
        raise InputError(
            "today's methods give other results than this draft shows. Evaluate its campaign.toml "
            "again, look at the new draft, and sign that."
        )
    if found["results"].status == "skipped":
        raise InputError("it carries only hashes. Give its input files, or sign its campaign.toml.")
    return evaluate_again(Contents(pdf, _unpacking_bound(MEGABYTES)), handed_over(files))


def examine_capped(
    work: Callable[[bytes, int, Sequence[Path]], T],
    pdf: bytes,
    paths: Sequence[Path],
    *,
    failed: Callable[[str], T],
) -> T:
    """`work(pdf, bound, paths)` within the usual limits, or else `failed` with the reason."""
    _require_pdf(pdf)
    try:
        bound = _unpacking_bound(MEGABYTES)
        return run_capped(work, pdf, bound, paths, seconds=SECONDS, megabytes=MEGABYTES)
    except InputError:
        raise
    except Exception as error:  # as in `_guarded`
        reason = error if isinstance(error, LimitExceeded) else _reason(error)
        return failed(f"Could not be checked: {reason}.")


def _unpacking_bound(megabytes: int) -> int:
    """Evaluating a log takes several times its size."""
    return (megabytes << 20) // 4


def handed_over(places: Sequence[str | PathLike[str]]) -> list[Path]:
    paths = []
    for place in map(Path, places):
        if not place.exists():
            raise InputError("there is no such file or folder. Check the name.", str(place))
        paths += sorted(place.rglob("*")) if place.is_dir() else [place]
    return [path.absolute() for path in paths if path.is_file()]


def _require_pdf(pdf: bytes) -> None:
    if isinstance(pdf, str | PathLike):
        raise TypeError("give the sheet's bytes, not its path")
    if b"%PDF-" not in pdf[:1024]:
        raise InputError("this is not a PDF. Give a data sheet that etazero made.")


def _guarded(keys: Sequence[str], work: Callable[[], list[Check]]) -> list[Check]:
    try:
        return work()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the parsers raise anything at all on a damaged file
        return [check(key, "failed", f"Could not be checked: {_reason(error)}.") for key in keys]


def _reason(error: Exception) -> str:
    if isinstance(error, Damaged):
        return str(error)
    return "the file is damaged or cut short, or is not as etazero wrote it"


def _examine(pdf: bytes, bound: int, paths: Sequence[Path], trust: Sequence[bytes]) -> list[Check]:
    contents, issue, foreign = Contents(pdf, bound), None, False
    with suppress(Exception):  # the checks below meet the same error, and report it
        foreign = not {CAMPAIGN, RESULTS, MANIFEST} & contents.attachments.keys()
        issue = contents.manifest.issue
    if foreign:
        raise InputError(
            "this PDF carries no results, so it is no etazero sheet, or a copy that lost its "
            "attachments in printing or saving. Ask for the original file."
        )

    def seal() -> list[Check]:
        contents.require_unlocked()
        return check_signature(pdf, issue, trust)

    return [
        *_guarded(_SEAL, seal),
        *_guarded(["hashes"], lambda: [check_hashes(contents, paths)]),
        *_guarded(["figures"], lambda: [check_figures(contents)]),
    ]


def _recompute(pdf: bytes, bound: int, paths: Sequence[Path]) -> list[Check]:
    return _guarded(["results"], lambda: [check_results(Contents(pdf, bound), paths)])


def _attachments(pdf: bytes, bound: int) -> dict[str, bytes]:
    try:
        return Contents(pdf, bound).attachments
    except MemoryError:
        raise
    except Exception as error:  # as in `_guarded`
        raise Damaged(_reason(error)) from None
