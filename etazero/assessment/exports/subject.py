"""The collector that is exported, in the few terms that most tools have."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from etazero.arrays import Floats
from etazero.assessment import area_bases
from etazero.assessment.collector import Collector
from etazero.assessment.recorded_parts import RecordedParts
from etazero.campaign.results import Results
from etazero.collector import conditions, inlet_basis
from etazero.collector.model import CollectorModel
from etazero.errors import InputError
from etazero.findings import Finding
from etazero.physics.inlet_temperature import LAST_RATED_ANGLE
from etazero.physics.iso9806 import REPORTING_WIND, SKIES

_DIRECTIONS = np.arange(2.5, 90, 5)


@dataclass
class Subject:
    """`model` is per m² of `area`. What a tool's writer asks for here adds its own `findings`."""

    results: Results
    test: str
    collector: Collector
    model: CollectorModel
    area: float | None
    findings: list[Finding] = field(default_factory=list)

    def on_gross_area(self, *, required: bool) -> None:
        """Where it is known. A tool that draws its collectors by their outline needs it."""
        specimen, own = self.results.specimen, self.model.area_basis
        if self.area is None:
            raise InputError("the results have no area. Give it under [specimen].")
        if not (required or (own and specimen.area_on("gross"))):
            return
        gross = self.area / area_bases.area_factor(specimen, own, "gross", None)
        if own != "gross":
            message = f"The parameters were converted from {own} to gross area."
            self.findings.append(Finding("area-converted", message))
        self.model, self.area = self.model.on_area("gross", self.area, gross), gross

    @property
    def size(self) -> float:
        assert self.area is not None
        return self.area

    @cached_property
    def excess(self) -> Floats:
        return inlet_basis.working_range(self.model)

    @cached_property
    def flow(self) -> float:
        """Of the test, in kg/(s m²)."""
        flow = inlet_basis.flow_of_test(RecordedParts(self.results, [self.test]).at())
        if flow is None:
            self.findings.append(inlet_basis.FLOW_ASSUMED)
            return conditions.USUAL_FLOW
        return flow * (self.collector.area or self.size) / self.size

    def plain(self, *, with_a8: bool = False) -> CollectorModel:
        """With the wind, the sky and a8 folded into η0,b, Kd, a1 and a2, as in a rating."""
        from scipy.optimize import nnls

        model, skies = self.model, np.array(list(SKIES.values()))
        terms = model.terms(skies[:, 0], skies[:, 1], wind=REPORTING_WIND, long_wave=skies[:, 2])
        eta0_b, diffuse = np.linalg.lstsq(skies[:, :2], terms.gain)[0].tolist()
        a1, a2, a8 = float(terms.a1), float(terms.a2), model.a8 if with_a8 else 0.0
        if (model.a8 and not with_a8) or min(a1, a2) < 0:
            loss = -terms._replace(gain=0.0, a8=model.a8 - a8).power(self.excess)
            a1, a2 = nnls(np.column_stack([self.excess, self.excess**2]), loss)[0].tolist()
        plain = CollectorModel(eta0_b, diffuse / eta0_b, a1=a1, a2=a2, a5=model.a5, a8=a8)
        return replace(plain, beam=model.beam, transversal=model.transversal)

    def modifier(self, angles: Floats) -> Floats:
        """Kb against the angle alone: for tubes, its mean over the sun's directions."""
        return np.asarray(self.model.beam_factor(angles[:, None], _DIRECTIONS).mean(axis=1))

    def secant_constants(self, count: int) -> list[float]:
        """b0, and perhaps b1, of K = 1 − b0 S − b1 S², fitted to the beam's gain up to 60°."""
        angles = np.arange(0, LAST_RATED_ANGLE + 1, 2.5)
        cosine = np.cos(np.radians(angles))
        powers = np.column_stack([(1 / cosine - 1) ** n * cosine for n in range(1, count + 1)])
        found = np.linalg.lstsq(powers, (1 - self.modifier(angles)) * cosine)[0]
        return [round(constant, 5) + 0.0 for constant in found.tolist()]

    def stand_in(self, name: str, value: float, unit: str, remedy: str) -> float:
        """For what the tool demands, and the results do not hold."""
        message = f"`{name}` is not known. The tool needs one, so {value:.4g} {unit} stands in."
        remedy = f"Replace it in the file, or {remedy}."
        values = {"name": name, "value": value}
        self.findings.append(Finding("export-stand-in", message, remedy=remedy, values=values))
        return value

    def other_k_d(self, k_d: float) -> Iterator[str]:
        """For a tool that takes its own from the modifier."""
        if (theirs := f"{k_d:.3f}") != (own := f"{self.model.k_d:.3f}"):
            yield f"Kd. It takes {theirs} from the modifier, in place of {own}."

    def not_held(self, *, a5: bool, a8: bool = False, two_planes: bool = False) -> Iterator[str]:
        """Of this collector's terms, those for which a tool has no place. The flags name what it
        does hold."""
        model = self.model
        if model.depends_on_wind:
            yield f"The effect of the wind. The parameters are for {REPORTING_WIND} m/s."
        if model.a4 or model.a7:
            yield "Long-wave irradiance. That of the reporting skies is folded into the gain."
        if model.a8 and not a8:
            yield "a8. The losses are fitted again without it."
        if model.transversal and not two_planes:
            yield "A modifier in two planes. The mean over the sun's directions stands for it."
        if model.a5 and not a5:
            yield "The thermal capacity a5. The error is that of the steady state."
        if model.tilt_factor or model.flow_factors:
            yield "The factors for tilt and flow. Parameters and error are for those of the test."


def rounded(number: float) -> float:
    """As a file has it, so that the error is that of the file."""
    return float(f"{number:.6g}") + 0.0 if abs(number) > 1e-13 else 0.0
