"""The whole collector as JSON, for a program of one's own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from etazero.arrays import Floats
from etazero.assessment.exports.error import Cases
from etazero.assessment.exports.subject import Subject
from etazero.assessment.exports.target import Target, json_file
from etazero.physics.incidence import table_modifier


def target(subject: Subject) -> Target:
    results, record = subject.results, subject.collector.to_dict()
    parameters = subject.collector.parameters
    covariance = results.ledger.covariance(list(parameters.values()))
    tables = {
        name: partial(table_modifier, angles=table["angles"], values=table["values"])
        for name, table in record["modifiers"].items()
    }

    def text(notes: Sequence[str]) -> str:
        keys = ("value", "u", "U", "k", "unit")
        return json_file(
            {
                "format": 1,
                "results": results.id,
                "simulated": results.simulated,
                "specimen": results.specimen.model_dump(mode="json", exclude_none=True),
                "area": subject.area,
                **record,
                "parameters": {n: {k: getattr(q, k) for k in keys} for n, q in parameters.items()},
                "covariance": covariance.tolist(),
                "notes": list(notes),
            }
        )

    def power(cases: Cases) -> Floats:
        model, beam = subject.model, tables.get("k_b") or tables.get("k_l")
        held = replace(model, beam=beam, transversal=tables.get("k_t"))
        k_b = held.beam_factor(cases.incidence, cases.direction)
        return held.power(
            cases.beam,
            cases.diffuse,
            cases.excess,
            k_b=k_b,
            wind=cases.wind,
            long_wave=cases.long_wave,
        )

    not_held = ["The modifier between its angles, 10° apart."] * bool(tables)
    return Target("json", not_held, power, text)
