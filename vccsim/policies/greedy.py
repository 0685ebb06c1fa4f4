"""The paper's Algorithm 1."""

from collections.abc import Sequence


def greedy(probabilities: Sequence[float], budget: int, replica_cost: float, miss: float = 1.0) -> list[int]:
    """The indices that maximise `1 - Π(1 - p) - replica_cost · replicas`, best first.

    Pass `setup.break_even` as the cost, which is right however the reward is scaled.
    `miss` is the chance that the replicas chosen beforehand all fail. Ties go to the lower index.
    """
    chosen: list[int] = []
    left, best = [*probabilities], 0.0
    while len(chosen) < budget and len(chosen) < len(left) and miss > replica_cost:
        if not chosen or best not in left:  # learners' estimates often tie
            best = max(left)
        if miss * best <= replica_cost:
            break
        index = left.index(best)
        chosen.append(index)
        left[index] = -1.0
        miss *= 1 - best
    return chosen


def highest(scores: Sequence[float], count: int) -> list[int]:
    """The indices of the `count` highest scores, best first. Ties go to the lower index."""
    return sorted(range(len(scores)), key=scores.__getitem__, reverse=True)[:count]
