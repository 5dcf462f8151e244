"""The standard curve as it was read before `ONE_COLLECTOR`, to verify the sheets of that time."""

from dataclasses import replace

from etazero.collector.model import CollectorModel
from etazero.collector.optics import optics_of
from etazero.collector.parts import DECLARED_K_D, Parts
from etazero.physics.incidence import diffuse_modifier
from etazero.physics.iso9806 import DIFFUSE_SHARE


def first_curve(parts: Parts, model: CollectorModel) -> CollectorModel:
    """With K_d = 1. A declared η0 was a beam's beside `k0`, and hemispherical beside `a1`."""
    curve, indoors = parts.curve, parts.site.indoors
    share: float | None
    if curve.test and "eta0_b" not in curve:
        eta0, share = curve["eta0"], curve.get("diffuse_share", 0.0 if indoors else None)
    elif "eta0_b" in curve and "k_d" in (declared := parts.earlier(DECLARED_K_D)):
        model = replace(model, k_d=declared["k_d"])
        eta0, share = (model.eta0_b, 0.0) if indoors else (model.eta0, DIFFUSE_SHARE)
    else:
        eta0 = model.eta0_b if "eta0_b" in curve else model.eta0
        share = DIFFUSE_SHARE * ("eta0" in curve and "a1" in curve)
    return replace(model, eta0_b=eta0, k_d=1.0, diffuse_share=share)


def first_collector(parts: Parts, model: CollectorModel) -> CollectorModel:
    """A missing K_d was the beam modifier at 60°."""
    beam, transversal, k_d = optics_of(parts)
    if k_d is None:
        k_d = diffuse_modifier(beam, transversal) if beam else 1.0
    return first_curve(parts, model).with_k_d(k_d)
