"""A whole round: each laboratory against the robust consensus of all."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np

from etazero.assessment import area_bases, comparison
from etazero.assessment.consensus import Consensus, Scores, Signal, consensus, scores, signal
from etazero.campaign.lookup import find
from etazero.campaign.results import Results
from etazero.campaign.results_reader import AnyResults, file_of, load_results
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.measurements.units import Limit, UnitError
from etazero.uncertainty.quantity import Quantity

_LEAST, _LEAST_ROBUST, _LEAST_STABLE = 3, 5, 12


@dataclass(frozen=True)
class Participant:
    """It has a result and scores for each of the round's `consensus`. Under a code letter it has no
    `results_id`."""

    label: str
    results_id: str | None
    results: tuple[Quantity, ...]
    scores: tuple[Scores, ...]
    signal: Signal | None
    """By its largest z, or z′ where the consensus is too uncertain for z."""

    def largest(self, score: str) -> float | None:
        known = [x for each in self.scores if (x := getattr(each, score)) is not None]
        return max(known, key=abs, default=None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "results": self.results_id,
            **{k: [getattr(result, k) for result in self.results] for k in ("value", "u", "U")},
            **{k: [getattr(each, k) for each in self.scores] for k in Scores._fields},
            "signal": self.signal,
        }


@dataclass(frozen=True)
class Round:
    """Of a curve there is a consensus at each `excess`; of a named result there is one."""

    measurand: str
    unit: str
    area_basis: str | None
    excess: tuple[float, ...]
    consensus: tuple[Consensus, ...]
    score: str
    """`z` or `z_prime`: the one that gives the signals."""
    participants: tuple[Participant, ...]
    simulated: bool
    findings: tuple[Finding, ...]
    key: dict[str, str]
    """For each code letter, whose it is. `to_dict` leaves it out."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            **{k: getattr(self, k) for k in ("measurand", "unit", "area_basis", "score")},
            "excess": list(self.excess),
            "consensus": {k: [getattr(c, k) for c in self.consensus] for k in Consensus._fields},
            "participants": [each.to_dict() for each in self.participants],
            "simulated": self.simulated,
            "findings": [finding.to_dict() for finding in self.findings],
        }


def compare_round(
    results: Sequence[AnyResults],
    *,
    result: str | None = None,
    sigma: float | str | None = None,
    codes: bool = False,
    irradiance: float = 1000.0,
    excess_range: tuple[float, float] | None = None,
    tests: Sequence[str | None] | None = None,
) -> Round:
    """The efficiency curves as in `compare`, or else the named `result`, after ISO 13528.

    `sigma` is the standard deviation for proficiency assessment, such as `0.01` or `"2 %"`. Without
    it the round's own serves. With `codes`, letters stand for the laboratories.
    """
    if len(results) < _LEAST:
        raise InputError("a round takes three results or more. Compare two without `--round`.")
    if result and (excess_range or tests or irradiance != 1000):
        raise InputError(
            "an irradiance, a range and a test go with a curve. Name a result's test in its path, "
            "as in `efficiency.eta0`."
        )
    loaded, files = [load_results(each) for each in results], [file_of(each) for each in results]
    names, digests = comparison.labels_of(loaded, files), [_digest(each) for each in loaded]
    if len(set(digests)) < len(digests):
        twice = next(i for i, digest in enumerate(digests) if digest in digests[:i])
        message = "these results are in the round already. Each laboratory has one vote."
        raise InputError(message, files[twice] or names[twice])
    # By a hash of the inputs, which follows neither the names nor the order given.
    labels = [_letters(sorted(digests).index(digest)) for digest in digests] if codes else names

    excess: tuple[float, ...] = ()
    if result:
        measurand, basis, values, findings = _named(result, loaded, files, labels)
    else:
        curves = comparison.compare_as(
            results,
            labels,
            irradiance=irradiance,
            excess_range=excess_range,
            tests=tests,
            anonymous=codes,
        )
        measurand, basis = f"Efficiency at {irradiance:g} W/m²", curves.area_basis
        excess, values = curves.excess, [entry.efficiency for entry in curves.entries]
        findings = list(curves.findings)
    unit = values[0][0].unit
    assigned = tuple(_consensus(column, sigma, unit) for column in zip(*values, strict=True))
    score = "z_prime" if any(each.uncertain for each in assigned) else "z"
    participants = [
        _participant(label, None if codes else each.id, own, assigned, score)
        for label, each, own in zip(labels, loaded, values, strict=True)
    ]
    if codes:
        participants.sort(key=lambda each: (len(each.label), each.label))
        findings.sort(key=lambda finding: finding.message)
    return Round(
        measurand=measurand,
        unit=unit,
        area_basis=basis,
        excess=excess,
        consensus=assigned,
        score=score,
        participants=tuple(participants),
        simulated=any(each.simulated for each in loaded),
        findings=(*_about_the_round(len(loaded), assigned), *findings),
        key=dict(sorted(zip(labels, names, strict=True))) if codes else {},
    )


def _named(
    path: str, loaded: Sequence[Results], files: Sequence[str | None], labels: Sequence[str]
) -> tuple[str, str | None, list[tuple[Quantity, ...]], list[Finding]]:
    """The result's label, its area basis, and its value for each, on the basis of the first."""
    title, basis = "", None
    values: list[tuple[Quantity, ...]] = []
    findings: list[Finding] = []
    for each, file, label in zip(loaded, files, labels, strict=True):
        with comparison.about(file or label):
            found, factor = find(each.tests, path), 1.0
            test, per_area = each.tests[found.test], found.output.per_area
            own = test.details.get("area_basis") or each.specimen.area_basis
            if not values:
                title, basis = found.label, None if per_area is False else own
            elif found.quantity.unit != values[0][0].unit:
                raise InputError(f"`{path}` has another unit here than in the first results.")
            if per_area is not False and own != basis:
                if not (per_area and basis):
                    raise InputError(
                        f"`{path}` cannot be converted to the area of the first results. Give the "
                        "same `area_basis` under [specimen] in all."
                    )
                factor = area_bases.area_factor(each.specimen, own, basis, None)
                findings.append(Finding("area-converted", f"{label}: converted from {own} area."))
        values.append((area_bases.scaled(found.quantity, factor),))
        findings += comparison.about_test(test, label, values[-1])
    return title, basis, values, findings


def _consensus(results: Sequence[Quantity], sigma: float | str | None, unit: str) -> Consensus:
    found = consensus([each.value for each in results])
    if sigma is None:
        return found
    try:
        limit = Limit.parse(sigma, unit)
    except UnitError as error:
        raise InputError(f"sigma: {error}") from None
    if limit.value <= 0:
        raise InputError(f"found the sigma {sigma!r}. Give one above 0.")
    if not limit.relative and not unit and limit.value >= max(0.5, abs(found.value) / 2):
        raise InputError(f'found the sigma {sigma!r}, for a plain ratio. Write "{sigma} %".')
    return found._replace(sigma=limit.value * (abs(found.value) if limit.relative else 1))


def _participant(
    label: str,
    results_id: str | None,
    results: tuple[Quantity, ...],
    assigned: Sequence[Consensus],
    score: str,
) -> Participant:
    own = tuple(map(scores, results, assigned))
    known = [abs(x) for each in own if (x := getattr(each, score)) is not None]
    return Participant(label, results_id, results, own, signal(max(known)) if known else None)


def _about_the_round(count: int, assigned: Sequence[Consensus]) -> Iterator[Finding]:
    if count < _LEAST_STABLE:
        effect = (
            "the consensus is their plain mean, which a stray result pulls along. A satisfactory "
            "score then shows little"
            if count < _LEAST_ROBUST
            else "the consensus and its spread are uncertain, and a stray result widens them"
        )
        message = f"With {count} laboratories, {effect}."
        yield Finding("few-participants", message, values={"participants": count})
    if not np.all([each.s for each in assigned]):
        yield Finding(
            "no-spread",
            "Most of the results are equal, so the round has no spread of its own to score by.",
            remedy="Give a sigma, and check that the results are independent.",
        )


def _digest(results: Results) -> str:
    hashes = "".join(file.sha256 for file in (results.campaign_file, *results.inputs))
    return hashlib.sha256(f"round {hashes}".encode()).hexdigest()


def _letters(index: int) -> str:
    """
    >>> [_letters(index) for index in (0, 25, 26)]
    ['A', 'Z', 'AA']
    """
    return ("" if index < 26 else _letters(index // 26 - 1)) + ascii_uppercase[index % 26]
