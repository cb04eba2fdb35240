"""How a group of like facilities fails and is repaired."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import scipy

from opt_model.durations import DAYS_PER_YEAR
from opt_model.errors import Fault, InputError
from opt_model.reliability.checks import (
    require_between,
    require_choice,
    require_not_negative,
    require_positive,
)
from opt_model.reliability.lifetimes import HAZARDS, WEIGHTS, Lifetime, Stretched
from opt_model.reliability.repairs import Repair
from opt_model.reliability.uncertainty import ParameterUncertainty
from opt_model.streams import random_stream

Mode = Literal["closed", "stuck", "blocked", "open"]
Start = Literal["new", "long_run"]


@dataclass(frozen=True)
class Dormancy:
    """Failures that lie hidden in a standing gate until a test finds them. Only then does repair begin."""

    test_interval_days: float
    _: KW_ONLY
    share: float = 1.0
    """Of each facility's own failures. Common-cause failures show at once."""
    first_test_days: float | None = None
    """From time zero. If None, each member draws it within the first interval."""

    def __post_init__(self) -> None:
        require_positive(test_interval_days=self.test_interval_days)
        require_between(0, 1, share=self.share)
        require_not_negative(first_test_days=self.first_test_days or 0)
        if (self.first_test_days or 0) > self.test_interval_days:
            raise InputError(Fault("The first test is later than one test interval.", "Bring it forward."))

    @property
    def mean_wait_days(self) -> float:
        """The mean time from one of a facility's own failures to the start of its repair."""
        return self.share * self.test_interval_days / 2


def _stretch(lifetime: Lifetime, common_cause: float) -> float:
    """The factor s on a facility's own lifetimes T that keeps its mean life m.

    With common events at the rate c / m, the earlier of the two has the mean (1 - E[exp(-c s T / m)]) m / c,
    so the expectation must be 1 - c. The common events then also make up the share c of the failures.
    """
    if common_cause in (0, 1):
        return math.inf if common_cause else 1.0
    at_once = 1 - float(lifetime.survival(0))
    if common_cause >= 1 - at_once:
        cause = f"{at_once:.1%} of these lifetimes are zero, so {common_cause:.1%} cannot be common."
        raise InputError(Fault(cause, "Lower common_cause, or use another lifetime model."))
    exposure = common_cause * lifetime.age_at_hazard(HAZARDS) / lifetime.mean_years

    def excess(log_stretch: float) -> float:
        return float(WEIGHTS @ -np.expm1(-math.exp(log_stretch) * exposure)) - common_cause

    low, high = -1.0, 1.0
    while excess(high) < 0:
        if high > 200:
            return math.inf
        low, high = high, 2 * high
    return math.exp(scipy.optimize.brentq(excess, low, high, xtol=1e-10))


@dataclass(frozen=True)
class OutageModel:
    """Facilities that fail and are repaired in turn, and that one event can take out together."""

    facilities: tuple[str, ...]
    lifetime: Lifetime
    """Its mean is each facility's mean time to failure from its own and common causes together."""
    repair: Repair
    common_cause: float = 0.0
    """The share of each facility's failures that take all of them out."""
    _: KW_ONLY
    common_cause_prevented: float = 0.0
    """The share of those events that a remedy stops. Nothing takes their place."""
    start: Start = "new"
    dormancy: Dormancy | None = None
    uncertainty: ParameterUncertainty | None = None
    """If given, each member draws its own parameters."""
    mode: Mode = "closed"
    capacity: float = 0.0
    """The share of its rating that a `blocked` facility keeps."""
    stream_names: tuple[str, ...] = ()
    """The facilities' random streams, if not their own names. The first also keys what they share."""
    stretch: float = field(init=False)
    """The factor on each facility's own lifetimes. Infinite if all failures are common."""

    def __post_init__(self) -> None:
        names = (self.facilities,) if isinstance(self.facilities, str) else tuple(self.facilities)
        if not names or len(set(names)) < len(names):
            raise InputError(Fault("List at least one facility, and each only once.", place="facilities"))
        require_between(0, 1, common_cause=self.common_cause, capacity=self.capacity)
        require_between(0, 1, common_cause_prevented=self.common_cause_prevented)
        require_choice("start", self.start, get_args(Start))
        require_choice("mode", self.mode, get_args(Mode))
        object.__setattr__(self, "facilities", names)
        object.__setattr__(self, "stretch", _stretch(self.lifetime, self.common_cause))

    @property
    def own_lifetime(self) -> Lifetime | None:
        """The time to a facility's own failure, were no common event to come first. None if it has none."""
        return Stretched(self.lifetime, self.stretch) if math.isfinite(self.stretch) else None

    @property
    def common_rate_per_year(self) -> float:
        """The rate of the common-cause events that are not prevented."""
        return self.common_cause * (1 - self.common_cause_prevented) / self.lifetime.mean_years

    @property
    def own_rate_per_year(self) -> float:
        """A facility's own failures for each year that it works, in the long run."""
        own, rate = self.own_lifetime, self.common_rate_per_year
        if own is None or rate == 0:
            return 0.0 if own is None else 1 / own.mean_years
        common_share = float(WEIGHTS @ -np.expm1(-rate * own.age_at_hazard(HAZARDS)))
        return rate * (1 - common_share) / common_share

    @property
    def forced_outage_rate(self) -> float:
        """The long-run share of time that one facility is out.

        Exact with neither common causes nor dormancy; otherwise, while outages and test intervals are short
        beside the lifetimes.
        """
        wait_days = self.dormancy.mean_wait_days if self.dormancy else 0.0
        own_days = self.own_rate_per_year * (self.repair.mean_days + wait_days)
        days_out = own_days + self.common_rate_per_year * self.repair.mean_days
        return days_out / (DAYS_PER_YEAR + days_out)

    @property
    def streams(self) -> tuple[str, ...]:
        return self.stream_names or self.facilities

    def for_member(self, *, seed: int, member: int) -> "OutageModel":
        """The model with the parameters that this member draws; itself, if they are taken as known."""
        if self.uncertainty is None:
            return self
        draws = random_stream(seed, member, "outage parameters", self.streams[0]).random(5).tolist()
        lifetime, repair, common = (
            self.uncertainty.lifetime,
            self.uncertainty.repair,
            self.uncertainty.common_cause,
        )
        return replace(
            self,
            lifetime=lifetime.draw(draws[0], draws[1]) if lifetime else self.lifetime,
            repair=repair.draw(self.repair, draws[2], draws[3]) if repair else self.repair,
            common_cause=common.draw(draws[4]) if common else self.common_cause,
            uncertainty=None,
        )


def with_separate_streams(models: Iterable[OutageModel]) -> tuple[OutageModel, ...]:
    """The models, such that a facility which stands in several fails independently in each."""
    seen: Counter[str] = Counter()
    separate = []
    for model in models:
        seen.update(model.facilities)
        names = tuple(name if seen[name] == 1 else f"{name}.{seen[name]}" for name in model.facilities)
        separate.append(model if names == model.streams else replace(model, stream_names=names))
    return tuple(separate)
