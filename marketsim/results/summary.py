"""The figures that commands print as JSON and that runs store. Lists by player follow ``players``."""

from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from marketsim.errors import unknown
from marketsim.model.arrays import Floats
from marketsim.model.mechanism import Promises

if TYPE_CHECKING:
    import pyarrow

FORMAT = 1


def _with_nulls(array: Floats) -> list[Any]:
    listed: list[Any] = np.where(np.isfinite(array), array + 0.0, None).tolist()  # type: ignore[call-overload]
    return listed


def _known(value: Any) -> float | None:
    return None if value is None or not np.isfinite(value) else float(value) + 0.0


Array = Annotated[Floats, PlainValidator(lambda value: np.asarray(value, dtype=float)), PlainSerializer(_with_nulls)]
"""A numpy array in Python, with NaN where JSON has null."""
Figure = Annotated[float | None, PlainValidator(_known)]
Interval = tuple[Figure, Figure]


class Record(BaseModel):
    """A frozen result."""

    model_config = ConfigDict(frozen=True)

    def to_json(self) -> dict[str, Any]:
        """What ``--json`` prints, as plain Python values."""
        return self.model_dump(mode="json")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_json() == other.to_json()


class SamplingSummary(Record):
    """What a sampled design knows. All its intervals hold together with probability 1 − delta."""

    epsilon_asked: Figure
    margins: bool
    margin_cost: Figure
    distinct_calls: int | None
    kappa_intervals: Array | None
    slack_interval: Interval | None
    revenue_interval: Interval


class Play(Record):
    """What happened. Intervals are at 95%."""

    rounds: int
    replications: int
    welfare_mean: float
    efficiency: Figure
    lost_welfare_mean: float
    revenue_mean: float
    revenue_mean_interval: Interval
    revenue_sd: Figure
    deficit_share: float
    utility_mean: Array
    utility_sd: Array
    payment_mean: Array
    loss_share: Array
    mediator_opening_balance: float
    player_opening_balance: Array
    mediator_ruin_share: float
    mediator_ruin_share_interval: Interval
    mediator_time_to_ruin: Figure
    mediator_time_to_ruin_interval: Interval
    mediator_drawdown: float
    mediator_drawdown_interval: Interval
    mediator_worst_drawdown: float
    mediator_tail_loss: Figure
    mediator_tail_loss_interval: Interval
    reserve: Figure
    reserve_interval: Interval
    player_ruin_share: Array
    wait: Array
    wait_formula: Array
    truthful_share: Figure
    regret: Array | None
    regret_every: int | None
    promises_apply: bool
    caveats: list[str]


class Witness(Record):
    """A profitable lie. Types are positions, and ``profile`` holds the liar's true type and the others' words."""

    player: str
    true_type: int
    declared_type: int
    gain: float
    profile: list[int]
    text: str


class Audit(Record):
    """The four properties as measured. Unless it is exhaustive, the worst cases are only the worst that were found."""

    exhaustive: bool
    exact_averages: bool
    """Whether the figures for truthful play cover every profile of the prior."""
    profiles: int
    lies: int
    players_tested: int
    dsic_gain: float
    bic_gain: float
    bic_gain_interval: Interval | None
    witness: Witness | None
    worst_utility: float
    worst_interim_surplus: float
    """The least E[u_n | t_n] − θ_n(t_n)."""
    revenue_mean: float
    revenue_sd: float
    worst_revenue: float
    lost_welfare_mean: float
    worst_lost_welfare: float
    findings: Promises


class MechanismSummary(Record):
    """One mechanism's design, and its play or audit."""

    name: str
    kind: str
    method: str
    feasible: bool | None
    slack: Figure
    kappa: Array | None
    constants: Array | None
    rho: Figure
    expected_revenue: Figure
    expected_utility: Array | None
    interim_utility: list[Array] | None
    oracle_calls: int
    epsilon: Figure
    delta: Figure
    sampling: SamplingSummary | None
    promises: Promises
    verdict: str
    play: Play | None = None
    audit: Audit | None = None


Entry = TypeVar("Entry", bound=BaseModel)


class _ByMechanism(Record, Generic[Entry]):
    format: int = FORMAT
    name: str
    players: list[str]
    mechanisms: list[Entry]

    def __contains__(self, name: object) -> bool:
        return any(dict(entry)["name"] == name for entry in self.mechanisms)

    def __getitem__(self, name: str) -> Entry:
        """One mechanism's results, by its name."""
        by_name = {dict(entry)["name"]: entry for entry in self.mechanisms}
        if name not in by_name:
            raise KeyError(unknown("mechanism", name, by_name))
        return by_name[name]


class Summary(_ByMechanism[MechanismSummary]):
    """The result of a design, a run or an audit."""

    description: str
    market: str
    tolerance: float
    expected_welfare: Figure
    expected_welfare_interval: Interval | None

    def _repr_html_(self) -> str:
        from marketsim.results.notebook import summary_html

        return summary_html(self)

    def table(self) -> "pyarrow.Table":
        """One row for each mechanism, with its single figures."""
        import pyarrow

        return pyarrow.Table.from_pylist(self.rows())

    def rows(self) -> list[dict[str, Any]]:
        """The rows of ``table``, as dicts."""
        from marketsim.results.rows import mechanism_row

        return [mechanism_row(self, mechanism) for mechanism in self.mechanisms]


class Settled(Record):
    """One round under one mechanism."""

    name: str
    payments: Array
    utilities: Array
    revenue: float
    welfare: float


class Clearing(_ByMechanism[Settled]):
    """One round. ``welfare``, ``values`` and ``details`` are those of the efficient decision."""

    profile: list[int]
    type_labels: list[str]
    welfare: float
    values: Array
    details: dict[str, Any]
