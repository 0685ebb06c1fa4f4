"""The sections that describe RSUs, links and servers."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from vccsim.scenario.quantities import NonNegativeQuantity, PositiveQuantity, Uniform
from vccsim.scenario.section import (
    Count,
    Decibels,
    KeyProblem,
    NonNegative,
    Point,
    Positive,
    Section,
    Share,
    Whole,
    fold,
)

MAX_RSUS = 10_000


def _serving(value: Any) -> tuple[int, ...] | Literal["all"]:
    if fold(value) == "all":
        return "all"
    numbers = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not numbers or any(type(number) is not int or number < 0 for number in numbers):
        raise ValueError(f"expected all, or a list of RSU numbers counted from 0; got {value!r}")
    if len(set(numbers)) < len(numbers):
        raise ValueError("an RSU is listed twice")
    return tuple(sorted(numbers))


_RSU_NUMBER = {"type": "integer", "minimum": 0}
Serving = Annotated[
    tuple[int, ...] | Literal["all"],
    PlainValidator(_serving),
    PlainSerializer(lambda serving: serving if serving == "all" else list(serving)),
    WithJsonSchema(
        {
            "anyOf": [{"const": "all"}, _RSU_NUMBER, {"type": "array", "items": _RSU_NUMBER}],
            "x-type": "RSU numbers, or `all`",
        }
    ),
]


class Rsus(Section):
    """Roadside units. With neither `at` nor `along` they are placed along the trace's busiest roads."""

    at: Annotated[tuple[Point, ...], Field(min_length=1, max_length=MAX_RSUS)] | None = None
    """Sites, each `[longitude, latitude]` or `[x, y]` as in the trace."""
    along: Annotated[tuple[Point, ...], Field(min_length=2)] | None = None
    """A polyline of such points, along which `count` RSUs stand."""
    count: Annotated[Count, Field(le=MAX_RSUS)] = 12
    """Number of RSUs, unless `at` lists them."""
    spacing_m: Positive = 200
    """Distance between neighbours, unless `at` lists them."""
    offset_m: NonNegative = 50
    """How far along the polyline the first one stands."""
    radius_m: Annotated[Positive, Field(ge=1, le=1e6)] = 300
    """Range of an RSU."""
    serving: Serving | None = None
    """The RSUs that take tasks, counted from 0; the others only relay results. Default: the busiest one."""
    learner: Literal["per_rsu", "shared"] = "per_rsu"
    """Whether each serving RSU has its own instance of a policy."""
    black_box: bool = False
    """The RSU knows neither CPU speeds nor downlink delays, which hides `cpu`, `slack` and `backlog`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.at and self.along:
            raise KeyProblem("give either at or along, not both", "along")
        if self.at and len(set(self.at)) < len(self.at):
            raise KeyProblem("two RSUs stand at the same point", "at")
        count = len(self.at) if self.at else self.count
        if isinstance(self.serving, tuple) and max(self.serving) >= count:
            raise KeyProblem(f"there is no RSU {max(self.serving)}. Allowed: 0 to {count - 1}, or all", "serving")
        return self


class Radio(Section):
    """The links between vehicles and RSUs."""

    bandwidth_mhz: Positive = 10
    """W in the Shannon rate."""
    vehicle_power_dbm: Decibels = 10
    """Transmit power of a vehicle."""
    rsu_power_dbm: Decibels = 30
    """Transmit power of an RSU."""
    noise_dbm: Decibels = -172
    """Noise power over the whole band."""
    path_loss_exponent: Annotated[Positive, Field(le=10)] = 3
    """α: received power falls as distance to the power −α."""
    reference_loss_db: Decibels = 0
    """Path loss at 1 m."""
    sinr_threshold: Positive = 0.15
    """β, as a plain ratio: the SINR that makes a vehicle a candidate."""
    interference_dbm: Decibels | None = None
    """Constant interference power. Default: none."""
    interference_per_vehicle_dbm: Decibels | None = None
    """Interference added by each other vehicle within the RSU's radius. Default: none."""
    fading: Literal["none", "rayleigh"] = "none"
    """Fast fading, drawn anew for each transmission."""
    shadowing_db: Annotated[NonNegative, Field(le=20)] = 0
    """Standard deviation of log-normal shadowing, drawn anew for each transmission."""
    downlink: Literal["fixed", "shannon"] = "fixed"
    """Whether RSUs send at `downlink_mbit_per_s` or at the Shannon rate."""
    downlink_mbit_per_s: Positive = 3
    """The fixed rate from RSU to vehicle."""


class Backhaul(Section):
    """The link between two RSUs, drawn for each replica that needs it."""

    rate_mbit_per_s: PositiveQuantity = Uniform(0.5, 1.5)
    """Transmission rate."""
    round_trip_s: NonNegativeQuantity = Uniform(0.02, 0.3)
    """Delay added to the transmission time."""


class Unreliable(Section):
    """Vehicles that drop results, in a way that no context feature reveals."""

    share: Share = 0
    """Chance that a vehicle is unreliable, for the whole repeat."""
    failure_probability: Share = 0.5
    """Chance that such a vehicle drops a result that it has computed."""


class Servers(Section):
    """The vehicles that compute replicas."""

    cpu_ghz: PositiveQuantity = Uniform(1, 3)
    """CPU speed."""
    cpu_per: Literal["task", "vehicle"] = "task"
    """Drawn for each task and candidate, or once for each vehicle."""
    queue: Literal["none", "fifo"] = "none"
    """With `fifo` a vehicle runs one replica at a time, in the order they were sent to it."""
    queue_limit: Whole | None = None
    """Replicas that may wait behind the running one; further ones are rejected. Default: no limit."""
    unreliable: Unreliable = Unreliable()


class Cancellation(Section):
    """The first result, or the deadline, withdraws a task's unfinished replicas."""

    enabled: bool = False
    """Whether replicas are withdrawn."""
    delay_s: NonNegative = 0.02
    """Signalling delay until the servers hear of it."""
