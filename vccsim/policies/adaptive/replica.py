"""A replica, as the policy remembers it."""

from dataclasses import dataclass

from vccsim.arrays import Floats
from vccsim.policies.adaptive.prospect import Prospect
from vccsim.policies.base import Offer


@dataclass(slots=True, eq=False)
class Replica:
    """One that was sent at once."""

    offer: Offer
    number: int
    """Of its offer, among the learner's."""
    inputs: Floats
    prospect: Prospect
    predicted: float
    """Its chance of a result in time."""
    work: float
    sharers: int = 0
    """The learner's other replicas on a link that no feature shows."""
    success: bool = False
    age_s: float | None = None
    """When its result came or it was given up. None while it is under way."""
