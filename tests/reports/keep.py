"""Keep signed sheets and a results.json of this version: `python -m tests.reports.keep`.

Every later version must still open them, so the files of a released version are never made anew.
"""

from pathlib import Path

from etazero.audit.signing import issue_sheet
from etazero.reports.output import results_json, write_files
from etazero.version import __version__
from tests.reports import laboratory as lab

KEPT = Path(__file__).parent / "kept"

if __name__ == "__main__":
    folder = KEPT / __version__
    if folder.exists():
        raise SystemExit(f"{folder} exists. Keep it, unless this version was never released.")
    files = {
        "results.json": results_json(lab.results()),
        "signed.pdf": lab.signed(),
        "summary.pdf": issue_sheet(lab.results(), lab.key(), summary=True),
        "laboratory.crt": lab.key().certificate_pem,
    }
    write_files(folder, files)
