"""The keys under `outages`."""

from typing import Literal

from pydantic import Field

from opt_model.reliability.outage_model import Mode, Start
from opt_model.scenario.schema.lifetimes import Dormant, Records, TimeToFailure, TimeToRepair
from opt_model.scenario.schema.section import Duration, Moment, Positive, Section, Share


class ListedOutage(Section):
    """An outage at a known time."""

    facility: str
    """An outlet or unit, as `reservoir.name`."""
    start: Moment = Field(alias="from")
    """When it goes out. A bare date is the midnight that starts it."""
    until: Moment
    """When it is back."""
    mode: Literal["closed", "stuck", "blocked"] = "closed"
    """It passes nothing, stays at its present opening, or keeps only `capacity` of its rating."""
    capacity: Share | None = None
    """The share of its rating that a `blocked` outlet keeps."""


class MaintenanceSection(Section):
    """A planned outage whose time the optimiser picks."""

    facility: str
    """A unit or outlet, as `reservoir.name`."""
    duration: Duration
    """How long the work takes."""
    start: Moment = Field(alias="from")
    """The earliest that it may start."""
    until: Moment
    """The latest that it may end."""


class RandomOutages(Section):
    """Like facilities whose outages are drawn anew for each member."""

    facilities: list[str] = Field(min_length=1)
    """Outlets or units, as `reservoir.name`. List a new one last, and the others' draws stay as they were."""
    records: Records | None = None
    """Fit the lifetime, the repair time and `common_cause` to an outage log. A key given beside it wins."""
    time_to_failure: TimeToFailure | None = None
    """The time from a repair to the next failure, from any cause."""
    time_to_repair: TimeToRepair | None = None
    """The time that a repair takes."""
    common_cause: Share | None = None
    """The share of each one's failures that take them all out: 0, or what `records` shows. Changing it
    leaves each one's failure rate as it was."""
    common_cause_prevented: Share = 0.0
    """The share of the common-cause failures that a remedy, such as backup power, removes altogether."""
    repair_factor: Positive = 1.0
    """Multiplies every repair time."""
    dormant: Dormant | None = None
    """Failures stay hidden until a test."""
    start: Start = "new"
    """Whether facilities begin the period as new, or in a random state of the long run."""
    redraw_parameters: bool = False
    """Each member draws the parameters from what `records` leaves uncertain."""
    mode: Mode = "closed"
    """What a failed facility does."""
    capacity: Share | None = None
    """The share of its rating that a `blocked` outlet keeps."""


class Outages(Section):
    """When outlets and units are out."""

    planned: list[ListedOutage] = []
    """The planner sees these coming."""
    forced: list[ListedOutage] = []
    """The planner learns of these when they begin."""
    random: list[RandomOutages] = []
    """Drawn anew for each member of a study. They act as forced outages."""
    maintenance: list[MaintenanceSection] = []
    """Planned outages to be placed at the cheapest time."""
