"""A draft's guesses stand in the way of the signature, and those of 0.1.0 do not."""

import pytest
import tomli_w

from etazero import InputError
from etazero.audit.signing import require_complete
from tests.reports import laboratory as lab
from tests.support import codes, command, evaluated, written

TEXT = tomli_w.dumps(lab.campaign())
GUESSED = TEXT.replace("[specimen]\n", "[specimen]  # GUESS: mine\n# GUESS; of the next line\n", 1)
ASKS = "confirm_guesses = true\n"


def test_run_names_the_guesses_and_sign_refuses(tmp_path):
    path = written(tmp_path / "campaign", ASKS + GUESSED, lab.files())
    line = (ASKS + TEXT).split("\n").index("[specimen]") + 1
    code, output = command("run", path, "-o", tmp_path / "out", "--no-pdf")
    assert code == 0
    assert f"`specimen` (line {line}), `specimen.name` (line {line + 1})" in output
    code, output = command("sign", path, "--key", tmp_path / "none.p12", "-o", tmp_path / "signed")
    assert (code, output.count("GUESS"), (tmp_path / "signed").exists()) == (2, 2, False)
    with pytest.raises(InputError, match="GUESS"):
        require_complete(evaluated(ASKS + GUESSED, lab.files()))


@pytest.mark.parametrize(
    "text",
    [
        GUESSED,
        ASKS + GUESSED.replace("GUESS", ""),
        ASKS + "# Check each line marked GUESS\n" + TEXT,
        ASKS + TEXT.replace("[specimen]\n", "[specimen]\ntype = 'no. # GUESS'\n"),
    ],
    ids=["drafted by 0.1.0", "confirmed", "the draft's heading", "within a text"],
)
def test_what_is_no_open_guess(text):
    results = evaluated(text, lab.files())
    assert "guesses-unconfirmed" not in codes(results)
    require_complete(results)
