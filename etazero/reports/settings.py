"""What the campaign gave, by its labels."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from markupsafe import Markup

from etazero.plugin.blocks import Fact, Facts
from etazero.plugin.declarations import Output
from etazero.reports.notation import as_words, listed, long_date, with_unit
from etazero.uncertainty.quantity import Quantity, significant


def settings_facts(
    title: str, values: Mapping[str, Any], outputs: Mapping[str, Output]
) -> Iterator[Facts]:
    """Values that were given, by their labels. Those left out are not shown."""
    facts = []
    for name, value in values.items():
        output = outputs.get(name) or Output(name, "", as_words(name))
        if value is None or (isinstance(value, list | tuple | Mapping) and not value):
            continue
        if isinstance(value, Quantity):
            facts.append(Fact(output.label, value))
            continue
        text = _setting_text(value)
        numbers = not isinstance(value, str | bool | Mapping)
        facts.append(Fact(output.label, Markup.escape(with_unit(text, output.unit * numbers))))
    if facts:
        yield Facts(title, facts)


def _setting_text(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, float):
        return significant(value, 7)
    if isinstance(value, date):
        return long_date(value)
    if isinstance(value, Mapping) and value.keys() == {"angles", "values"}:
        pairs = zip(value["values"], value["angles"], strict=True)
        return "; ".join(f"{_setting_text(at)}\xa0at\xa0{_setting_text(a)}°" for at, a in pairs)
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if item is not None}
        return ", ".join(f"{as_words(str(k)).lower()} {_setting_text(v)}" for k, v in given.items())
    if isinstance(value, list | tuple):
        texts = [
            f"({_setting_text(item)})"
            if isinstance(item, list | tuple | Mapping)
            else _setting_text(item)
            for item in value
        ]
        return listed(texts, 24) if len(texts) > 25 else ", ".join(texts)
    return str(value)
