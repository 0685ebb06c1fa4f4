"""Finds the terms that would explain what the model still gets wrong."""

from dataclasses import dataclass

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.adaptive.terms import MAX_RAMPS, Basis, Ramp, Term, inner_products

# A ramp runs between two of these quantiles of an input: over all of it, a half, a quarter or a tail.
_QUANTILES = np.array([0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 1])
_SPANS = ((0, 8), (0, 4), (4, 8), (3, 5), (0, 3), (3, 4), (4, 5), (5, 8), (0, 2), (6, 8), (0, 1), (7, 8))
_SHORTLIST = 20
_MAX_NEW_TERMS = 3
_LEAST_SURPRISE = 3.0  # for each unit of evidence. With less left to explain, a search would find only chance


@dataclass(frozen=True)
class Residuals:
    """For each remembered outcome, its inputs and the log-likelihood's derivatives by its log-odds."""

    inputs: Floats
    slope: Floats
    curvature: Floats
    step: Floats
    """What the present coefficients still lack of their best values."""


def worthwhile_terms(
    residuals: Residuals, terms: list[Term], values: Floats, covariance: Floats, precision: float, least: float
) -> list[Term]:
    """New terms, best first, whose log Bayes factor against the present `terms` is at least `least`.

    `values` has a row for each input and then for each term. The factor is that of a score test, for a coefficient
    whose prior has this `precision`.
    """
    if abs(residuals.slope).sum() < _LEAST_SURPRISE * least:
        return []
    if not (shortlist := _shortlist(residuals, terms, values, precision)):
        return []
    new_values = Basis(shortlist, residuals.inputs.shape[1] - 1)(residuals.inputs)
    weighted = new_values * residuals.curvature
    overlap = inner_products(weighted, values)
    # Only the part of a new term that the present ones cannot imitate carries information.
    information = inner_products(weighted, new_values) - overlap @ covariance @ overlap.T
    information += precision * np.eye(len(shortlist))
    slope = new_values @ residuals.slope - overlap @ residuals.step
    chosen: list[int] = []
    while len(chosen) < _MAX_NEW_TERMS:
        own = np.maximum(information.diagonal(), precision)
        evidence = (slope**2 / own - np.log(own / precision)) / 2
        best = int(evidence.round(6).argmax())  # rounded, so that equal terms tie on every machine
        if evidence[best] < least:
            break
        chosen.append(best)
        shared = information[best] / own[best]
        slope, information = slope - shared * slope[best], information - np.outer(shared, information[best])
    return [shortlist[number] for number in chosen]


def _shortlist(residuals: Residuals, terms: list[Term], values: Floats, precision: float) -> list[Term]:
    """The most promising products of a present term and one more ramp, by a rougher and far cheaper test."""
    if not (ramps := _ramps(residuals)):
        return []
    inputs = residuals.inputs.T
    terms = [*((Ramp(column, 0.0, 1.0),) for column in range(len(inputs) - 1)), (), *terms]
    extensible = [len(term) < MAX_RAMPS for term in terms]
    parents = [term for term in terms if len(term) < MAX_RAMPS]
    parents += [(Ramp(column, 1.0, 0.0),) for column in range(len(inputs) - 1)]
    parent_values = np.vstack((values[extensible], 1 - inputs[:-1]))
    columns, zero_at, one_at = map(np.array, zip(*ramps, strict=True))
    ramp_values = inputs[columns]
    ramp_values -= zero_at[:, None]
    ramp_values *= 1 / (one_at - zero_at)[:, None]
    ramp_values.clip(0, 1, out=ramp_values)

    slopes, curvatures = parent_values * residuals.slope, parent_values**2 * residuals.curvature
    first_moment = inner_products(curvatures, ramp_values)
    mean = first_moment / (curvatures.sum(axis=1, keepdims=True) + precision)
    information = inner_products(curvatures, ramp_values**2) - mean * first_moment
    slope = inner_products(slopes, ramp_values) - mean * slopes.sum(axis=1, keepdims=True)
    promise = (slope**2 / (information + precision)).round(6)
    best = np.argsort(-promise, axis=None, kind="stable")[:_SHORTLIST].tolist()
    pairs = ((parents[number // len(ramps)], ramps[number % len(ramps)]) for number in best)
    products = (tuple(sorted((*parent, way))) for parent, ramp in pairs for way in (ramp, ramp.mirrored()))
    return [term for term in dict.fromkeys(products) if term not in terms]


def _ramps(residuals: Residuals) -> list[Ramp]:
    """Quantiles weigh an outcome by the doubt about it, so ramps get finer where the model is unsure or wrong."""
    doubt = residuals.curvature + abs(residuals.slope)
    ramps = []
    for column, values in enumerate(residuals.inputs.T[:-1]):
        order = values.argsort(kind="stable")
        cumulative = doubt[order].cumsum()
        edges = values[order[cumulative.searchsorted(_QUANTILES * cumulative[-1])]].round(3).tolist()
        ramps += [Ramp(column, edges[low], edges[high]) for low, high in _SPANS if edges[low] < edges[high]]
    return list(dict.fromkeys(ramps))
