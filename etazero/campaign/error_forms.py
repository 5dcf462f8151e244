"""Limits and corrections that are more than one number."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

from etazero.campaign.schema import Variation
from etazero.campaign.validation import validated
from etazero.errors import InputError, suggestion
from etazero.measurements.channels import COMMON
from etazero.measurements.units import Limit, amount
from etazero.uncertainty.sources import Profile, Source


def limits_of(given: Any, unit: str) -> list[Limit]:
    """One, or the amount and the share of a limit such as `"0.15 K + 0.2 %"`."""
    parts = re.split(r"\s\+\s", given) if isinstance(given, str) else [given]
    limits = sorted((Limit.parse(part, unit) for part in parts), key=lambda each: each.relative)
    if any(limit.value < 0 for limit in limits):
        raise InputError(f"found {given!r}. Give the half-width, without a sign.")
    if len(limits) > 1 and [limit.relative for limit in limits] != [False, True]:
        raise InputError(f'found {given!r}. Give an amount plus a share, as in "0.15 K + 0.2 %".')
    return limits


def share_beside(source: Source, share: Limit) -> Source:
    """The second part of a source's limit. It adds to the first, for negative readings too."""
    return replace(
        source,
        id=f"{source.id}.share",
        label=f"{source.label}, share of the reading",
        limit=share,
        varies=Profile(source.quantity, (-1.0, 1.0), (-1e-9, 1e-9)),
        correction=None,
        correction_curve=None,
    )


def variation_of(given: Any, quantity: str, key: str) -> Profile:
    found = validated(Variation, given, key)
    if found.of != quantity and found.of not in COMMON:
        message = f"`{found.of}` is no common channel. {suggestion(found.of, COMMON)}"
        raise InputError(message, key=f"{key}.of")
    return _table(found.of, found.at, found.share, "share")


def correction_of(given: Any, quantity: str, unit: str) -> tuple[Limit | None, Profile | None]:
    """One amount, a polynomial's coefficients, or a table with `at` and `values`."""
    if isinstance(given, list | tuple) and given:
        if any("%" in str(each) for each in given):
            raise InputError(
                "a list is a polynomial's coefficients, without per cent. For a table, give `at` "
                "and `values`."
            )
        return None, Profile(quantity, tuple(amount(each, "") for each in given))
    if not isinstance(given, dict):
        return None if given is None else Limit.parse(given, unit), None
    if given.keys() != {"at", "values"} or not all(isinstance(x, list) for x in given.values()):
        raise InputError("a table has two lists: `at`, the readings, and `values`, what is added.")
    at = tuple(amount(each, unit) for each in given["at"])
    values = [Limit.parse(each, unit) for each in given["values"]]
    if len({each.relative for each in values if each.value}) > 1:
        raise InputError("give the `values` all as amounts, or all in per cent of the reading.")
    table = _table(quantity, at, tuple(each.value for each in values), "values")
    return None, replace(table, relative=any(each.relative and each.value for each in values))


def _table(of: str, at: tuple[float, ...], values: tuple[float, ...], name: str) -> Profile:
    if len(at) < 2 or len(at) != len(values) or any(a >= b for a, b in pairwise(at)):
        raise InputError(f"`at` must have two or more readings that rise, and `{name}` as many.")
    return Profile(of, values, at)
