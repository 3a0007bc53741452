"""The share of an effect that mice loses, and how often the result has a note that says so.

python benchmarks/approximation.py
"""

import itertools

import numpy as np
from hard_trials import at_random, covariates, cox, followed

import pyrsurvimp as ps

ROWS, REPS, MODEL = 3000, 12, cox("x + z")


def loss_and_note(is_binary: bool, effect: float, share: float, seed: int) -> tuple[float, bool]:
    rng = np.random.default_rng(seed)
    trial = covariates(rng, ROWS)
    trial["x"] = (trial.x > 0).astype(float) if is_binary else trial.x
    full = followed(rng, trial, effect * trial.x + 0.5 * trial.z)
    result = ps.analyze(at_random(full, rng, share), MODEL, "mice", m=5, seed=seed)
    gap = ps.fit(full, MODEL).summary()["estimate"][0] - result.summary()["estimate"][0]
    return gap / effect, any("weakens" in note for note in result.notes)


if __name__ == "__main__":
    shares = (0.1, 0.3, 0.5)
    print(f"| Covariate | Effect | {' | '.join(f'{own:.0%} missing' for own in shares)} |")
    print("|---" * 5 + "|")
    for is_binary, effect in [*itertools.product([False], (0.25, 0.5, 1)), (True, 1), (True, 2)]:
        cells = []
        for share in shares:
            runs = [loss_and_note(is_binary, effect, share, seed) for seed in range(REPS)]
            loss, is_noted = np.transpose(runs)
            error = loss.std(ddof=1) / np.sqrt(REPS)
            cells.append(f"{loss.mean():.1%} ({error:.1%}), {is_noted.sum():.0f} noted")
        print(f"| {'Binary' if is_binary else 'Normal'} | {effect} | {' | '.join(cells)} |")
