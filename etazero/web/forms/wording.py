"""Errors as sentences, and in the words of the forms for those who never see campaign.toml."""

import re
from collections.abc import Mapping
from typing import Any

from etazero.web.forms.toml_paths import CAMPAIGN_FILE

_TITLES = {
    "channels": "Columns",
    "reading": "How the files are written",
    "conditions": "Constants for channels that were not logged",
    "declared": "Declared parameters",
}
NO_TIME = "None: a table of points"
_REWORDINGS = (
    (r"(under \[[\w.-]+\])(?::|, such as) `?[\w-]+ = \{[^{}]*\}`?", r"\1"),
    (r'(such as|Say which:) `?\w+ = ("[^"]*")`?', r"\1 \2"),
    (r"\bwrite (?=(under \[channels\] )?`?\w+ = \{)", "choose "),
    (r"\bWrite (?=`?\w+ = \{)", "Choose "),
    (r"`?time = \{ column = \[\] \}`?", f"“{NO_TIME}”"),
    (r'`?\w+ = \{ column = ("[^"]*"), unit = ("[^"]*") \}`?', r"the column \1 with the unit \2"),
    (r'`?\w+ = \{ column = ("[^"]*") \}`?', r"the column \1"),
    (r"needs this table\. Add it, with .*", "needs it. Give at least its name."),
    (r"^missing\. Add it.*", "fill this in."),
)
_TABLE = re.compile(r"under \[(?:tests\.[\w-]+\.)?(\w+)\]")


def is_in_form(error: Mapping[str, Any]) -> bool:
    return bool(error.get("key")) and error.get("file") in (None, CAMPAIGN_FILE)


def described(error: Mapping[str, Any], *, with_key: bool = True) -> str:
    """An error as a sentence. In a form, that campaign.toml is meant goes without saying."""
    line = f"line {error['line']}" if error.get("line") else None
    parts = [None, None] if is_in_form(error) else [error.get("file"), line]
    where = ", ".join(part for part in (*parts, error.get("key") if with_key else None) if part)
    message: str = error["message"]
    return f"{where}: {message}" if where else message[:1].upper() + message[1:]


def in_form_words(message: str) -> str:
    """The engine's remedies name tables and show TOML. A form has headings and fields for them.

    >>> in_form_words('Name the right one under [channels]: t_in = { column = "..." }.')
    'Name the right one under “Columns”.'
    >>> in_form_words('Name its zone under [site], such as timezone = "Europe/Berlin".')
    'Name its zone under “Site”, such as "Europe/Berlin".'
    >>> in_form_words('Write t_in = { column = "T1", unit = "K" } under [channels].')
    'Choose the column "T1" with the unit "K" under “Columns”.'
    """
    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    return _TABLE.sub(lambda table: f"under “{_title(table[1])}”", message)


def _title(table: str) -> str:
    return _TITLES.get(table, table.replace("_", " ").capitalize())
