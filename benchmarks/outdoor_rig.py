"""`python -m benchmarks.outdoor_rig [TRIALS]` gives the rates that docs/method.md states."""

import sys

import numpy as np

from tests.simulators.outdoor_trials import KINDS, MISHAPS, trial


def main(count: int = 100) -> None:
    print(
        "| Collector and test | Holds the truth | Flagged | Spoilt: flagged | Spoilt: conforms and "
        "misses |"
    )
    print("|---|---|---|---|---|")
    for kind in KINDS:
        sound = [trial(kind, seed)[:2] for seed in range(count)]
        spoilt = [trial(kind, seed, MISHAPS[seed // 4 % len(MISHAPS)])[:2] for seed in range(count)]
        shares = (
            np.mean([held for _, held in sound]),
            np.mean([not conforms for conforms, _ in sound]),
            np.mean([not conforms for conforms, _ in spoilt]),
            np.mean([conforms & ~np.array(held) for conforms, held in spoilt]),
        )
        cells = (f"{100 * share:.1f} %" for share in shares)
        print(f"| {kind.capitalize()} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
