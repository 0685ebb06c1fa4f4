"""Random quantities: a number, `[low, high]` for uniform, or `{exponential: mean}`."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from vccsim.arrays import Floats
from vccsim.errors import suggest
from vccsim.scenario.section import fold


@dataclass(frozen=True)
class Constant:
    value: float

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def quantile(self, level: Floats) -> Floats:
        return np.full_like(level, self.value)

    def cdf(self, x: Floats) -> Floats:
        return (x >= self.value).astype(float)

    def as_setting(self) -> Any:
        return self.value


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def quantile(self, level: Floats) -> Floats:
        return self.low + (self.high - self.low) * level

    def cdf(self, x: Floats) -> Floats:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)

    def as_setting(self) -> Any:
        return [self.low, self.high]


@dataclass(frozen=True)
class Exponential:
    mean: float

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def quantile(self, level: Floats) -> Floats:
        return -self.mean * np.log1p(-np.clip(level, 1e-16, 1 - 1e-16))

    def cdf(self, x: Floats) -> Floats:
        return -np.expm1(-np.maximum(x, 0) / self.mean)

    def as_setting(self) -> Any:
        return {"exponential": self.mean}


Quantity = Constant | Uniform | Exponential
_FORMS = "a number, [low, high] or {exponential: mean}"


def usual_range(quantity: Quantity) -> tuple[float, float]:
    """The support, with an unbounded tail cut at its 99th percentile."""
    low, high = quantity.support
    return low, high if math.isfinite(high) else float(quantity.quantile(np.array([0.99]))[0])


def _amount(value: Any, allow_zero: bool) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        hint = ", with a point for decimals" if "," in str(value) else ""
        raise ValueError(f"expected {_FORMS}, all finite{hint}; got {value!r}")
    if number < 0 or (number == 0 and not allow_zero):
        raise ValueError(f"must be {'0 or more' if allow_zero else 'above 0'}, got {value}")
    return number


def _parse(value: Any, allow_zero: bool) -> Quantity:
    if isinstance(value, Quantity):
        return value
    if isinstance(value, dict) and len(value) == 1:
        ((name, parameter),) = value.items()
        if fold(name) == "exponential":
            return Exponential(_amount(parameter, allow_zero=False))
        if fold(name) != "uniform":
            raise ValueError(f"unknown distribution '{name}'. {suggest(fold(name), ['exponential', 'uniform'])}")
        value = parameter
    if not isinstance(value, list | tuple):
        return Constant(_amount(value, allow_zero))
    if len(value) != 2:
        raise ValueError(f"expected {_FORMS}, got a list of {len(value)}")
    low, high = (_amount(end, allow_zero) for end in value)
    if low > high:
        raise ValueError(f"reversed range [{low:g}, {high:g}]; write [low, high]")
    return Constant(low) if low == high else Uniform(low, high)


def _schema(bound: str) -> WithJsonSchema:
    number = {"type": "number", bound: 0}
    pair = {"type": "array", "items": number, "minItems": 2, "maxItems": 2}
    named = {
        "type": "object",
        "properties": {"exponential": number, "uniform": pair},
        "additionalProperties": False,
    }
    return WithJsonSchema({"anyOf": [number, pair, named], "x-type": "random quantity"})


_SERIALISER = PlainSerializer(lambda quantity: quantity.as_setting())
PositiveQuantity = Annotated[
    Quantity, PlainValidator(partial(_parse, allow_zero=False)), _SERIALISER, _schema("exclusiveMinimum")
]
NonNegativeQuantity = Annotated[
    Quantity, PlainValidator(partial(_parse, allow_zero=True)), _SERIALISER, _schema("minimum")
]
