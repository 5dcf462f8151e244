"""The model of EnergyPlus and of TRNSYS's Type 1: a curve, and a modifier with two constants."""

from typing import NamedTuple, Self

import numpy as np

from etazero.arrays import Floats, Numbers
from etazero.assessment.exports.error import TILT, Cases, secant
from etazero.assessment.exports.subject import Subject, rounded
from etazero.physics.inlet_temperature import LAST_RATED_ANGLE
from etazero.physics.iso9806 import DIFFUSE_SHARE

_SKY_ANGLE = 59.68 - 0.1388 * TILT + 0.001497 * TILT**2
"""At which both take the modifier for the sky (Brandemuehl and Beckman)."""


class Quadratic(NamedTuple):
    """On the mean temperature, with K = 1 − b0 S − b1 S²."""

    eta0: float
    a1: float
    a2: float
    b0: float
    b1: float

    @classmethod
    def of(cls, subject: Subject) -> Self:
        plain = subject.plain()
        shape = cls(1.0, rounded(plain.a1), rounded(plain.a2), *subject.secant_constants(2))
        # So that the blue sky gives the collector's own power under the tool's Kd.
        return shape._replace(eta0=rounded(plain.eta0 / (1 + DIFFUSE_SHARE * (shape.k_d - 1))))

    @property
    def k_d(self) -> float:
        return float(self._modifier(_SKY_ANGLE))

    def power(self, cases: Cases, k_b_beyond_60: float) -> Floats:
        rated = cases.incidence <= LAST_RATED_ANGLE
        k_b = np.where(rated, self._modifier(cases.incidence), k_b_beyond_60)
        gain = self.eta0 * (k_b * cases.beam + self.k_d * cases.diffuse)
        return np.asarray(gain - self.a1 * cases.excess - self.a2 * cases.excess**2)

    def not_held(self, subject: Subject, beyond_60: str) -> list[str]:
        return [
            f"The modifier's shape. It has two constants, fitted up to 60°{beyond_60}.",
            *subject.other_k_d(self.k_d),
            *subject.not_held(a5=False),
        ]

    def _modifier(self, angle: Numbers) -> Floats:
        return np.asarray(np.maximum(1 - self.b0 * secant(angle) - self.b1 * secant(angle) ** 2, 0))
