"""Made-up worlds in which the paper is right, wrong, or lost in noise. Every claim must tell them apart."""

import numpy as np
import pandas as pd
import pytest

from vccsim.reporting.claims.paper import paper_claims
from vccsim.reporting.claims.verdicts import Verdict
from vccsim.reporting.figures.study import BUDGET, HORIZON, MEAN_DEADLINE, RATE, Tables

REPEATS = 4
# Reward per task in the first quarter of the run, and after it.
AS_IN_THE_PAPER = {
    "context-oracle": (0.75, 0.75),
    "date-v": (0.42, 0.69),
    "mlinucb": (0.42, 0.42),
    "ucb": (0.42, 0.42),
    "random": (0.42, 0.42),
}
CONTRARY = {
    "context-oracle": (0.5, 0.5),
    "date-v": (0.2, 0.3),
    "mlinucb": (0.7, 0.7),
    "ucb": (0.6, 0.6),
    "random": (0.42, 0.42),
}
NOT_IN_THE_PAPER = {"oracle": (0.8, 0.8), "mlinucb-shared": (0.45, 0.45), "random-1": (0.66, 0.66)}


def world(right: bool, noise: float) -> Tables:
    rng, sign = np.random.default_rng(0), 1 if right else -1

    def repeated(rows, columns):
        """The last column gets noise that averages out, of a size of its own in each row."""
        sizes = noise * rng.uniform(0, 1, len(rows))
        return pd.DataFrame(
            [
                (*row[:-1], row[-1] + size * (-1) ** repeat, repeat)
                for row, size in zip(rows, sizes, strict=True)
                for repeat in range(REPEATS)
            ],
            columns=[*columns, "repeat"],
        )

    levels = (AS_IN_THE_PAPER if right else CONTRARY) | NOT_IN_THE_PAPER
    rows = [(p, t, levels[p][t > 2500]) for p in levels for t in (1000, 2500, 8000, 10_000)]
    curves = repeated(rows, ["policy", "tasks", "level"])
    runs = [curves["policy"], curves["repeat"]]
    curves["reward"] = (curves["level"] * curves["tasks"].groupby(runs).diff().fillna(1000)).groupby(runs).cumsum()
    summary = curves[curves["tasks"] == 10_000].eval("mean_reward = reward / tasks")

    rows = [(d, s, 0.7 + sign * (0.1 * s - 0.0004 * d)) for d in (50, 400) for s in (1, 2)]
    candidates = repeated(rows, ["distance_m", "deadline_s", "success_probability"])

    losses = {1: 0.0, 1000: 0.02} if right else {1: 0.2, 1000: 0.1}
    rows = [(r, f, 0.6 * (1 - loss * (f == "delayed"))) for r, loss in losses.items() for f in ("delayed", "immediate")]
    rate = repeated(rows, [RATE, "feedback", "mean_expected_reward"])

    greedy, full = ((0.5, 0.6, 0.6), (0.6, 0.4, 0.1)) if right else ((0.6, 0.5, 0.3), (0.1, 0.4, 0.6))
    shapes = {"date-v": greedy, "context-oracle": greedy, "mlinucb": full, "ucb": full, "random": full}
    rows = [(p, b, value) for p, shape in shapes.items() for b, value in zip((1, 3, 5), shape, strict=True)]
    budget = repeated(rows, ["policy", BUDGET, "mean_reward"])

    slopes = {"context-oracle": 0.05, "date-v": 0.05, "random": 0.1}
    rows = [(p, s, 0.5 + sign * slope * s) for p, slope in slopes.items() for s in (1, 2.5)]
    deadline = repeated(rows, ["policy", MEAN_DEADLINE, "mean_reward"])

    exponent = 0.8 if right else 1.1
    rows = [(p, t, exponent * np.log(t)) for p in ("date-v", "context-oracle") for t in (100, 1000, 10_000)]
    horizon = repeated(rows, ["policy", HORIZON, "log"]).assign(tasks=lambda rows: rows[HORIZON])
    horizon["regret"] = 0.04 * horizon["tasks"] + np.exp(horizon["log"]) * (horizon["policy"] == "date-v")

    sweeps = {"rate": rate, "budget": budget, "budget-slow": budget, "deadline": deadline, "horizon": horizon}
    return Tables(summary, curves, candidates, sweeps, budget=3)


@pytest.mark.parametrize(
    ("right", "noise", "verdict"),
    [(True, 1e-4, Verdict.REPRODUCED), (False, 1e-4, Verdict.NOT_REPRODUCED), (True, 30, Verdict.INCONCLUSIVE)],
)
def test_every_claim_can_get_every_verdict(right, noise, verdict):
    claims = paper_claims(world(right, noise))
    assert len({claim.claim for claim in claims}) == 24
    assert [claim.claim for claim in claims if claim.verdict != verdict] == []


@pytest.mark.parametrize(
    ("claim", "measured"),
    [
        ("DATE-V beats mLinUCB, UCB and Random", "over UCB +0.20"),  # (2,500 × 0.42 + 7,500 × 0.69) / 10,000 - 0.42
        ("DATE-V is like Random at first", "first 2,500 tasks: +0.0%"),
        ("DATE-V is like Random at first", "each other after 2,500 tasks"),
        ("DATE-V's average reward starts at 0.14", "first 1,000 tasks: 0.140 "),
        ("DATE-V's average reward rises to 0.23", "last 2,000 tasks: 0.230 "),
        ("DATE-V ends almost as good as Oracle", ": 92.0% "),
        ("Quality falls with distance", ": -0.040 "),
        ("Delayed feedback costs little", "at 1,000 per s +2.0% "),
        ("DATE-V's lead over Random shrinks with the deadline", ": -0.075 "),
        ("DATE-V's regret is sublinear", "10,000: 0.800 "),
    ],
)
def test_measured_values_are_the_worlds(claim, measured):
    assert measured in next(c.measured for c in paper_claims(world(True, 0)) if c.claim == claim)


def test_each_calibration_is_judged_on_its_own_runs():
    tables = world(True, 1e-4)
    tables.sweeps["budget-slow"] = world(False, 1e-4).sweeps["budget"]
    failed = [claim.claim for claim in paper_claims(tables) if claim.verdict != Verdict.REPRODUCED]
    assert len(failed) == 4
    assert all("slow servers" in claim for claim in failed)
