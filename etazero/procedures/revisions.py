"""The revisions of the built-in procedures that are not kept behind `inputs.follows`."""

from etazero.plugin import DECLARED, Allowance, Evaluation, Revision, TestResult


def _weighs_diffuse_irradiance(test: TestResult, evaluation: Evaluation) -> bool:
    """Only K_d ties η0 to its diffuse share, and only a logged sky or a simulator brings it in."""
    logged = {"beam", "diffuse"} & test.channels.keys()
    origin = test.uses.get("curve", "")
    curve = evaluation.tests[origin].parameters if origin in evaluation.tests else {}
    if "eta0_b" in curve or "diffuse_share" in curve:  # neither was ever ambiguous
        return bool(logged) and "incidence" in test.uses and "diffuse" not in test.uses
    return bool(logged) or (origin == DECLARED and "eta0_b" in evaluation.declared)


ONE_READING_OF_ETA0 = Revision(
    "A declared η0 is read in one way, whether the loss is spelt k0 or a1, and an outdoor test "
    "that logged no diffuse irradiance is taken to have had 15 %. Without a K_d, the beam "
    "modifier's mean over the hemisphere stands for it, as in a rating.",
    moves=(
        # K_d lies above 0.7, so the gain moves by 4.5 % at most, and a net power by twice that.
        *(Allowance(name, relative=0.1) for name in ("k_*", "efficiency_standard", "predicted*")),
        *(Allowance(name, relative=0.5, uncertainty=20) for name in ("exponent", "b0", "capacity")),
        *(Allowance(name, absolute=10) for name in ("mean_dev*", "energy_dev*")),
        *(Allowance(name, absolute=50) for name in ("rms_dev*", "difference")),
    ),
    applies=_weighs_diffuse_irradiance,
)
