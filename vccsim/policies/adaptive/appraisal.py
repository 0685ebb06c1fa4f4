"""An offer, as the policy has understood it."""

from dataclasses import dataclass

from vccsim.arrays import Floats
from vccsim.policies.adaptive.congestion import Demand
from vccsim.policies.adaptive.kinds import KIND_NUMBERS
from vccsim.policies.adaptive.predictor import Predictor
from vccsim.policies.adaptive.prospect import Prospect, Stakes
from vccsim.policies.base import Offer


@dataclass(slots=True)
class Appraisal:
    """The arrays go by candidate."""

    offer: Offer
    stakes: Stakes
    work: float
    """The task's, against the mean."""
    inputs: Floats
    predictor: Predictor
    outlook: Floats
    replica_cost: float
    worths: Floats
    values: Floats
    """As the only replica: before all costs, and after those that differ between candidates."""
    demands: list[Demand]
    """Empty where no replica can delay another."""
    tolls: Floats | None
    _ranking: list[int] | None = None

    def prospect(self, row: int) -> Prospect:
        offer, cost = self.offer, self.replica_cost + self.worths.item(row) - self.values.item(row)
        return self.predictor.prospect(self.outlook, row, offer.deadline_s, KIND_NUMBERS[offer.kinds[row]], cost)

    def surplus(self, row: int) -> float:
        value: float = self.values.item(row)
        return value - self.replica_cost

    def ranking(self) -> list[int]:
        """The rows, best first."""
        self._ranking = self._ranking or self.values.argsort(kind="stable")[::-1].tolist()
        return self._ranking
