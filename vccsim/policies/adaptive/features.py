"""The models' inputs, and the few features whose meaning the policy uses. It can do without any of them."""

from collections.abc import Collection, Mapping

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.adaptive import fleet
from vccsim.policies.base import Setup

LINKS = ("downlink_transfers", "uplink_transfers", "backhaul_transfers")


class Features:
    """A row of inputs holds a candidate's context, its vehicle's record and a 1. A line has a weight for each."""

    def __init__(self, setup: Setup) -> None:
        self.names = (*setup.context_names, *fleet.INPUTS)
        ranged = zip(setup.context_names, setup.context_ranges, strict=False)
        self._axes = {name: (column, low, high - low) for column, (name, (low, high)) in enumerate(ranged)}
        self.has_forecast = "delay" in self or "slack" in self
        # The foreseen delay is a share of the deadline plus a line. For want of a forecast it is half the deadline.
        self.forecast_share = 0.0 if "delay" in self else 1.0 if "slack" in self else 0.5
        self.forecast = self.line("delay") if "delay" in self else -self.line("slack")
        self._slack = self._axes["slack"][0] if "slack" in self and "delay" not in self else None

    def __contains__(self, name: str) -> bool:
        return name in self._axes

    def inputs(self, context: Floats, records: Floats) -> Floats:
        inputs = np.concatenate((context, records), axis=1)
        if self._slack is not None:  # the end of its range stands for any lateness
            inputs[context[:, self._slack] == 0, self._slack] = -1.0
        return inputs

    def line(self, name: str, otherwise: float = 0.0) -> Floats:
        """Gives a feature in its own unit."""
        line = np.zeros(len(self.names) + 1)
        column, low, span = self._axes.get(name, (0, otherwise, 0.0))
        line[column], line[-1] = span, low
        return line

    def columns(self, names: Collection[str]) -> list[int]:
        """Of those that it has."""
        return [self._axes[name][0] for name in names if name in self._axes]

    def by_column(self, values: Mapping[str, float]) -> dict[int, float]:
        named = enumerate(self.names)
        return {
            column: values[name] for column, name in named if name in values and name in (*self._axes, *fleet.INPUTS)
        }

    def of_task(self, context: Floats, name: str, otherwise: float) -> float:
        if name not in self._axes:
            return otherwise
        column, low, span = self._axes[name]
        return low + span * float(context.item(0, column))
