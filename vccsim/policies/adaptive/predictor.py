"""The fitted models, laid out so that one product of matrices appraises all candidates of an offer."""

import math

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.adaptive.delays import DelayModel
from vccsim.policies.adaptive.model import Model
from vccsim.policies.adaptive.prospect import Prospect, Stakes
from vccsim.policies.adaptive.terms import products

# The rows of an outlook. Those of delays come in pairs: for a usual result, and for one that is held up.
_ODDS, _MARGINS, _SHARPNESS, _RAMPS = 1, slice(2, 4), slice(4, 6), slice(6, None)
_ARGUMENTS, _OF_CANDIDATE = slice(4), slice(1, 6)
_CERTAIN = 40.0  # in row 0, so that its tanh is the constant 1


class Predictor:
    """An outlook has a column for each candidate. It holds half the log-odds of no trouble and of a result in time,
    and by how much the latter fall in a second. Halves, since the logistic function of x is (1 + tanh(x / 2)) / 2.

    Each call of NumPy costs more than its arithmetic, so this makes as few as it can.
    """

    def __init__(self, model: Model, delays: DelayModel) -> None:
        (lines, shares), halves = delays.lines(), model.coefficients / 2
        columns = lines.shape[1]
        self._lines = np.concatenate((np.zeros((1, columns)), halves[None, :columns], -lines, model.basis.lines))
        self._lines[0, -1] = _CERTAIN
        self._bases, self._spare = (-lines[:, -1]).tolist(), (1 - shares[:, 0]).tolist()
        self._found = halves[columns:] if model.basis.terms else None
        held = self._held_share = 1 - delays.lost_share
        # q · F + (1 - q) · held · G, by the tanh of each: the factor of q's, and the rest.
        self._mixture = np.array([[1 - held, 0, 1, -held], [1 + held, 0, 1, held]]) / 4

    def outlook(self, inputs: Floats, deadline_s: float) -> Floats:
        return self._completed(self._lines_at(inputs, deadline_s))

    def in_time(self, inputs: Floats, deadlines_s: Floats) -> Floats:
        """The chance of a result by each row's own deadline."""
        lines = self._lines_at(inputs, 1.0)
        lines[_MARGINS] += np.outer(self._spare, deadlines_s - 1)
        lines[_SHARPNESS] -= np.log(deadlines_s)
        return self.worths(self._completed(lines), Stakes(1.0, 1.0, 0.0, 1.0)).clip(0, 1)

    def _lines_at(self, inputs: Floats, deadline_s: float) -> Floats:
        constants, (usual, held, usual_log, held_log), spare = self._lines[:, -1], self._bases, self._spare
        log_width = math.log(2 * deadline_s)
        constants[2], constants[3] = usual + spare[0] * deadline_s, held + spare[1] * deadline_s
        constants[4], constants[5] = usual_log - log_width, held_log - log_width
        lines: Floats = self._lines.dot(inputs.T)
        return lines

    def _completed(self, outlook: Floats) -> Floats:
        if self._found is not None:
            odds = outlook[_ODDS]
            odds += self._found.dot(products(outlook[_RAMPS]))
        margins, sharpness = outlook[_MARGINS], outlook[_SHARPNESS]
        margins *= np.exp(sharpness, sharpness)
        return outlook

    def worths(self, outlook: Floats, stakes: Stakes) -> Floats:
        """`Prospect.worth` for all candidates."""
        tanh = np.tanh(outlook[_ARGUMENTS])
        if stakes.per_s or stakes.completed != 1:
            leads_s = np.logaddexp(0, 2 * outlook[_MARGINS]) / outlook[_SHARPNESS]
            tanh[_MARGINS] = stakes.completed * (1 + tanh[_MARGINS]) + stakes.per_s * leads_s - 1
        parts = self._mixture.dot(tanh)
        worths: Floats = tanh[_ODDS] * parts[0] + parts[1]
        return worths

    def prospect(self, outlook: Floats, row: int, deadline_s: float, kind: int, cost: float) -> Prospect:
        odds, margin, held_margin, sharpness, held_sharpness = outlook[_OF_CANDIDATE, row].tolist()
        usual = 0.5 + 0.5 * math.tanh(odds)
        return Prospect(
            row, kind, cost, usual, deadline_s - margin / sharpness, 0.5 / sharpness,
            (1.0 - usual) * self._held_share, deadline_s - held_margin / held_sharpness, 0.5 / held_sharpness,
        )  # fmt: skip


def spare_s(outlook: Floats) -> list[float]:
    """From each candidate's usual result to the deadline."""
    spare: list[float] = (outlook[_MARGINS.start] / outlook[_SHARPNESS.start]).tolist()
    return spare
