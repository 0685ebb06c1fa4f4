"""The chance of meeting no trouble: Bayesian logistic regression, on terms that come and go."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.adaptive.search import Residuals, worthwhile_terms
from vccsim.policies.adaptive.terms import Basis, Term, inner_products

# The prior of a typical replica is a beta distribution, as if these had been seen without trouble and with it. It
# doubts enough that cheap replicas pay from the first task on, and a few results are enough to settle the doubt.
_UNTROUBLED, _TROUBLED = 2.7, 0.3
_LINEAR_SPREAD, _DOUBT = 1.2, 0.4  # of any slope, and further as a share of its expected value
_FOUND_PRECISION = 0.1
_MAX_FOUND = 12
_EVIDENCE_TO_ENTER = 6.0  # logarithms of Bayes factors
_EVIDENCE_TO_STAY = 2.0
_SCORING_STEPS = 6
_CERTAIN = 1e-12


def probability(log_odds: Floats) -> Floats:
    chance: Floats = 0.5 + (0.5 - _CERTAIN) * np.tanh(log_odds / 2)
    return chance


class Outcomes(NamedTuple):
    inputs: Floats
    evidence: Floats
    """1 for a replica that surely met no trouble, 0 for one that surely did, and 0.5 if there is no telling."""
    weights: Floats

    def likelihood(self, chance: Floats) -> Floats:
        likelihood: Floats = chance * self.evidence + (1 - chance) * (1 - self.evidence)
        return likelihood

    def posterior(self, chance: Floats) -> Floats:
        return chance * self.evidence / self.likelihood(chance)

    def derivatives(self, chance: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's slope by the log-odds, and about its expected curvature."""
        curvature = chance * (1 - chance) * abs(2 * self.evidence - 1)
        return self.weights * (self.posterior(chance) - chance), self.weights * curvature


class Model:
    """In Laplace's approximation. A straight line in every input is always there; other terms must earn their place."""

    def __init__(self, columns: int, slopes: Mapping[int, float]) -> None:
        """`slopes` are the prior means of some inputs' lines, by column."""
        self._fixed, self.basis = columns + 1, Basis([], columns)
        self._slopes = np.array([slopes.get(column, 0.0) for column in range(self._fixed)])
        self._precisions = 1 / (_LINEAR_SPREAD**2 + (_DOUBT * self._slopes) ** 2)
        self._precisions[-1] = 1e-6  # the constant has no prior beyond the beta distribution
        self.expect(np.append(np.full(columns, 0.5), 1.0))

    def expect(self, typical: Floats) -> None:
        """Start from the prior, given the inputs of a typical replica."""
        self.coefficients = self._slopes.copy()
        """Of the inputs, the constant and then the terms that were found."""
        self.coefficients[-1] = math.log(_UNTROUBLED / _TROUBLED) - self._slopes @ typical

    def fit(self, outcomes: Outcomes, revise_terms: bool) -> Floats:
        """Returns the fitted chances."""
        inputs, evidence, weights = outcomes
        typical = weights @ inputs / weights.sum()
        with_prior = Outcomes(
            np.concatenate((inputs, (typical, typical))),
            np.concatenate((evidence, (1.0, 0.0))),
            np.concatenate((weights, (_UNTROUBLED, _TROUBLED))),
        )
        return self._fit(with_prior, revise_terms)[:-2]

    def _fit(self, outcomes: Outcomes, revise_terms: bool) -> Floats:
        values = self._values(outcomes.inputs)
        fitted, covariance = self._maximise(values, outcomes)
        if not revise_terms:
            return fitted
        if (weakest := self._weakest(covariance)) is not None:
            values = np.delete(values, weakest, axis=0)
            self._drop(weakest, covariance[weakest])
            fitted, covariance = self._maximise(values, outcomes)
        terms, (slopes, curvatures), (mean, precision) = self.basis.terms, outcomes.derivatives(fitted), self._prior()
        # With the last step's covariance, a term that only imitates the others could look informative.
        covariance = np.linalg.inv(inner_products(values * curvatures, values) + precision).astype(float)
        step = covariance @ (values @ slopes - precision @ (self.coefficients - mean))
        residuals = Residuals(outcomes.inputs, slopes, curvatures, step)
        found = worthwhile_terms(residuals, terms, values, covariance, _FOUND_PRECISION, _EVIDENCE_TO_ENTER)
        if found := found[: _MAX_FOUND - len(terms)]:
            self._set_terms(terms + found, np.append(self.coefficients, np.zeros(len(found))))
            fitted, _ = self._maximise(self._values(outcomes.inputs), outcomes)
        return fitted

    def _values(self, inputs: Floats) -> Floats:
        return np.concatenate((inputs.T, self.basis(inputs))) if self.basis.terms else inputs.T

    def _prior(self) -> tuple[Floats, Floats]:
        """The coefficients' mean and precision matrix."""
        found = len(self.basis.terms)
        precision = np.diag(np.concatenate((self._precisions, np.full(found, _FOUND_PRECISION))))
        return np.concatenate((self._slopes, np.zeros(found))), precision

    def _maximise(self, values: Floats, outcomes: Outcomes) -> tuple[Floats, Floats]:
        """Fisher scoring from the last coefficients, halving any step that overshoots. With the covariance."""
        prior_mean, precision = self._prior()

        def loss(coefficients: Floats) -> float:
            gap, likelihood = coefficients - prior_mean, outcomes.likelihood(probability(coefficients @ values))
            return float(gap @ precision @ gap / 2 - outcomes.weights @ np.log(likelihood))

        for _ in range(_SCORING_STEPS):
            slopes, curvatures = outcomes.derivatives(probability(self.coefficients @ values))
            covariance = np.linalg.inv(inner_products(values * curvatures, values) + precision).astype(float)
            slope = values @ slopes - precision @ (self.coefficients - prior_mean)
            step = covariance @ slope
            if slope @ step < 1:  # within one standard error
                self.coefficients = self.coefficients + step
                break
            before = loss(self.coefficients)
            while loss(self.coefficients + step) > before:
                step /= 2
            self.coefficients = self.coefficients + step
        return probability(self.coefficients @ values), covariance

    def _weakest(self, covariance: Floats) -> int | None:
        """The found term with the least evidence, if that is too little or its place is needed."""
        variances, coefficients = covariance.diagonal()[self._fixed :], self.coefficients[self._fixed :]
        evidence = (coefficients**2 / variances + np.log(variances * _FOUND_PRECISION)) / 2
        if len(evidence) >= _MAX_FOUND or (evidence < _EVIDENCE_TO_STAY).any():
            return self._fixed + int(evidence.argmin())
        return None

    def _drop(self, number: int, shared: Floats) -> None:
        """The other coefficients take over what they can of the term's effect, by their covariances with it."""
        coefficients = self.coefficients - shared * self.coefficients[number] / shared[number]
        terms = [term for place, term in enumerate(self.basis.terms, self._fixed) if place != number]
        self._set_terms(terms, np.delete(coefficients, number))

    def _set_terms(self, terms: list[Term], coefficients: Floats) -> None:
        self.basis, self.coefficients = Basis(terms, self._fixed - 1), coefficients
