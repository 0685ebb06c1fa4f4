"""When a result will arrive: a regression that is censored by deadlines, withdrawals and the present moment."""

import math
from typing import NamedTuple

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.adaptive.features import LINKS, Features
from vccsim.policies.adaptive.memory import Sample
from vccsim.policies.adaptive.model import probability
from vccsim.policies.adaptive.terms import inner_products

# Scales are shares of the deadline.
_SCALE, _BLIND_SCALE = 0.08, 0.12  # at first, with a forecast and without
_HELD_SCALE, _HELD_FACTOR = 0.12, 2.0  # at first
_LEAST_SCALE = 0.015  # of the median
_LOST_SHARE, _PRIOR_TROUBLES = 0.75, 2.0
_SHIFT, _BLIND_SHIFT = 0.07, 0.3  # the prior spread of the median, with a forecast and without
_IDLE_SLOPE = 0.3  # the spread of a log-scale slope that the data do not ask for
_LOAD_SHIFT = 3.0  # a forecast takes the present transfers to last, which they seldom do
_ROUTES, _ROUTE_SLOPE = ("same_rsu", "is_local", "is_edge", "is_cloud", "is_direct"), 3.0
_MOST_STRETCH, _LONGEST_STEP = 5.0, 1.5
_SCALE_INFORMATION = (3 + math.pi**2) / 9  # Fisher's, of a logistic distribution's log-scale
_FAR = 30.0  # scales


class Fates(NamedTuple):
    """How well each fate explains each replica of a sample. Rows are for usual and held-up results."""

    median_s: Floats
    scale_s: Floats
    z: Floats
    by_then: Floats
    likelihood: Floats
    lost: Floats

    @property
    def evidence(self) -> Floats:
        """The chance that a replica met no trouble, if that were an even bet beforehand."""
        evidence: Floats = self.likelihood[0] / (self.likelihood[0] + self.likelihood[1] + self.lost)
        return evidence


class DelayModel:
    """The usual delay is logistic. Its distance from the forecast and its log-scale are straight lines in the inputs.

    Of the results that meet trouble, a share is lost. The others are held up, which multiplies their median.
    """

    def __init__(self, features: Features) -> None:
        self._forecast, self._forecast_share = features.forecast, features.forecast_share
        self._first_log_scale = math.log(_SCALE if features.has_forecast else _BLIND_SCALE)
        self._shift_spreads = np.full(len(features.forecast), _SHIFT if features.has_forecast else _BLIND_SHIFT)
        self._shift_spreads[features.columns(LINKS)] = _LOAD_SHIFT
        self._shift, self._log_scale = np.zeros((2, len(features.forecast)))
        self._held_factor, self._held_log_scale = _HELD_FACTOR, math.log(_HELD_SCALE)
        self.lost_share = _LOST_SHARE
        # Results that took one route say little about the scale on another.
        self._routes = features.columns(_ROUTES)
        self._spreads = np.append(np.full(len(features.names), _IDLE_SLOPE), 1.0)
        self._spreads[self._routes] = _ROUTE_SLOPE

    def lines(self) -> tuple[Floats, Floats]:
        """Lines for the two medians and the two log-scales; and the shares of the deadline to add to the medians."""
        lines = np.zeros((4, len(self._shift)))
        lines[0], lines[2] = self._forecast + self._shift, self._log_scale
        lines[1] = self._held_factor * lines[0]
        lines[2, -1] += self._first_log_scale
        lines[3, -1] = self._held_log_scale
        return lines, np.array([[self._forecast_share], [self._held_factor * self._forecast_share]])

    def fates(self, sample: Sample) -> Fates:
        lines, shares = self.lines()
        values = lines.dot(sample.inputs.T)
        median_s, scale_s = values[:2] + shares * sample.deadline_s, np.exp(values[2:]) * sample.deadline_s
        z = np.minimum(np.maximum((sample.age_s - median_s) / scale_s, -_FAR), _FAR)
        by_then = probability(z)
        likelihood = (1 - by_then) * np.where(sample.arrived, by_then / scale_s, 1.0)
        likelihood[1] *= 1 - self.lost_share
        return Fates(median_s, scale_s, z, by_then, likelihood, np.where(sample.arrived, 0.0, self.lost_share))

    def improve(self, sample: Sample, fates: Fates, untroubled: Floats) -> None:
        """A step of expectation-maximisation. `untroubled` is each replica's chance of that, given what was seen."""
        arrived, (_, scale_s, z, by_then, likelihood, lost) = sample.arrived, fates
        usual = sample.weights * untroubled
        troubled = sample.weights - usual
        held = troubled * likelihood[1] / (likelihood[1] + lost)
        # Replicas that are not yet overdue say nothing about the share.
        telling = np.where(arrived, 1.0, by_then[0])
        prior = _PRIOR_TROUBLES
        self.lost_share = float((troubled - held) @ telling + prior * _LOST_SHARE) / float(troubled @ telling + prior)
        # The log-likelihood's slopes by median and log-scale, in scales, and a safe curvature for the first.
        pull = np.where(arrived, 2 * by_then - 1, by_then)
        curvature = np.where(arrived, 1 / (2 + abs(z)), by_then / 2)
        floor = (_LEAST_SCALE * np.maximum(fates.median_s, 0.1 * sample.deadline_s) / scale_s) ** 2
        stretch = np.minimum(z * pull + (floor - 1) * arrived, _MOST_STRETCH)
        # The median is that of all results, so that held-up ones cannot take the place of the usual ones.
        coming = (usual + held) / scale_s[0]
        self._improve_lines(sample, coming * pull[0], coming * curvature[0] / scale_s[0], usual, stretch[0])
        reach = fates.median_s[0] / scale_s[1]
        slope = float((held * pull[1]) @ reach) + prior * (_HELD_FACTOR - self._held_factor)
        self._held_factor = max(self._held_factor + slope / float((held * curvature[1]) @ reach**2 + prior), 1.0)
        slope = float(held @ stretch[1]) + prior * (math.log(_HELD_SCALE) - self._held_log_scale)
        self._held_log_scale += slope / (float(held @ by_then[1] + held @ arrived) * _SCALE_INFORMATION + prior)

    def _improve_lines(self, sample: Sample, pull: Floats, curvature: Floats, usual: Floats, stretch: Floats) -> None:
        # Slopes turn about the mean input, and the shift's prior is in units of the deadline.
        columns, centring = sample.inputs.T, np.eye(len(self._shift))
        centring[-1] = columns @ sample.weights / sample.weights.sum()
        prior = centring.T / (self._shift_spreads * sample.deadline_s.mean()) ** 2 @ centring
        information = inner_products(columns * curvature, columns) + prior
        self._shift += np.linalg.solve(information, columns @ pull - prior @ self._shift)
        # Few inputs affect the scale, so each slope's prior is as wide as the slope has proved to be.
        centring[-1, self._routes] = 0.0
        prior = centring.T / (self._log_scale**2 * (self._spreads < 1) + self._spreads**2) @ centring
        weights = usual * np.maximum(sample.arrived, np.minimum(abs(stretch), 1)) * _SCALE_INFORMATION
        information = inner_products(columns * weights, columns) + prior
        step = np.linalg.solve(information, columns @ (usual * stretch) - prior @ self._log_scale)
        self._log_scale += step / max(float(abs(step @ columns).max()) / _LONGEST_STEP, 1.0)
