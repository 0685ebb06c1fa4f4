"""What a policy is told, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np

from vccsim.arrays import Floats


@dataclass(frozen=True)
class Setup:
    """What a policy knows before its first task."""

    rng: np.random.Generator
    """The only randomness a policy may use, if its results are to be reproducible."""
    horizon: int
    """Tasks that this instance can expect."""
    replica_cost: float
    context_names: tuple[str, ...]
    """The features in the columns of every context."""


@dataclass(slots=True)
class Offer:
    """A task and the vehicles that could compute it, in random order."""

    time: float
    task: int
    rsu: int
    budget: int
    deadline_s: float
    task_vehicle: str
    vehicles: Sequence[str]
    context: Floats
    """One read-only row for each vehicle, with values from 0 to 1."""
    input_mbit: float = 1.0
    task_class: str = "default"


@dataclass(slots=True)
class Feedback:
    """The outcome of one replica."""

    time: float
    task: int
    vehicle: str
    context: Floats
    success: bool
    delay_s: float | None
    """From the task's birth to the result's arrival. None where the deadline came first."""


@dataclass(slots=True)
class Withdrawal:
    """A replica that was cancelled before its outcome could be known. It gives no Feedback."""

    time: float
    task: int
    vehicle: str
    context: Floats


class Policy:
    """Chooses the vehicles that get a task's replicas. Only `select` is required."""

    default_context: ClassVar[Sequence[Any] | None] = None
    """Features written as in a scenario, or "all". Used where the policy's entry names none."""

    setup: Setup
    """Already there when `__init__` runs."""

    def select(self, offer: Offer) -> Sequence[int]:
        """At most `offer.budget` distinct indices into `offer.vehicles`."""
        raise NotImplementedError(f"{type(self).__name__} must define select(self, offer)")

    def observe(self, feedback: Feedback) -> None:
        """Called once for each replica, at the moment its outcome is known."""

    def withdrawn(self, withdrawal: Withdrawal) -> None:
        """Called instead of `observe` for a cancelled replica."""

    def belief(self, context: Floats) -> Floats | None:
        """The estimated success probability of each row, for the report. Asked after the last task."""
        return None

    def counters(self) -> Mapping[str, float]:
        """Totals of the policy's own, which become columns of summary.csv."""
        return {}

    def state(self) -> Mapping[str, Any]:
        """What the policy has learnt, as JSON values. Stored with the results after the last task."""
        return {}


class InformedPolicy(Policy):
    """The oracles' way in: the engine calls `select_informed`, with knowledge that no RSU has."""

    knows: ClassVar[Literal["truth", "context"]] = "truth"

    def select_informed(self, offer: Offer, probabilities: list[float]) -> Sequence[int]:
        raise NotImplementedError


AnyPolicy = TypeVar("AnyPolicy", bound=Policy)


def create(policy_class: type[AnyPolicy], setup: Setup, options: Mapping[str, Any] | None = None) -> AnyPolicy:
    """An instance whose constructor could already use `self.setup`."""
    policy = policy_class.__new__(policy_class)
    policy.setup = setup
    policy_class.__init__(policy, **(options or {}))
    return policy
