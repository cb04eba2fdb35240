"""The keys under `outages`."""

from typing import Annotated, Literal

from pydantic import Field

from opt_model.reliability.outage_model import Mode, Start
from opt_model.scenario.schema.lifetimes import Dormant, Records, TimeToFailure, TimeToRepair
from opt_model.scenario.schema.quantities import Measured
from opt_model.scenario.schema.section import Duration, Moment, Name, Positive, Section, Share
from opt_model.scenario.schema.values import Table


class ListedOutage(Section):
    """An outage at a known time."""

    facility: str
    """An outlet or unit, as `reservoir.name`."""
    start: Moment = Field(alias="from")
    """When it goes out. A bare date is the midnight that starts it."""
    until: Moment
    """When it is back."""
    mode: Mode = "closed"
    """It passes nothing, stays as it is, keeps only `capacity` of its rating, or opens fully by itself."""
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


class OnDemandSection(Section):
    """Gates that may fail to open at a demand: an order to open after a day or more shut."""

    facilities: list[str] = Field(min_length=1)
    """Gates or on/off outlets, as `reservoir.name`."""
    probability: Share
    """The chance that one of them fails to open at a demand."""
    common_cause: Share = 0.0
    """The share of that chance in which they all fail together."""
    time_to_repair: TimeToRepair
    """From the failure until the gate works again."""


class TriggeredSection(Section):
    """A failure that a flood brings about, such as debris or lost power."""

    name: Name
    """What the results call this cause."""
    facilities: list[str] = Field(min_length=1)
    """Outlets or units of one reservoir, as `reservoir.name`."""
    by: Literal["inflow", "elevation"]
    """The load: all that flows into their reservoir, or its level."""
    probability: Annotated[
        Table, Measured(by=lambda keys: ("flow" if keys["by"] == "inflow" else "elevation", "number"))
    ]
    """The load, and the chance of having failed by the time that the load reaches it. The last value holds."""
    together: bool = False
    """One draw decides for all of them."""
    mode: Mode = "closed"
    """What a failed facility does."""
    capacity: Share | None = None
    """The share of its rating that a `blocked` outlet keeps."""
    time_to_repair: TimeToRepair
    """From the start of the repair until the facility works again."""
    repair_waits: bool = False
    """Repair starts only when the load is back under the table's first row."""


class Outages(Section):
    """When outlets and units are out."""

    planned: list[ListedOutage] = []
    """The planner sees these coming."""
    forced: list[ListedOutage] = []
    """The planner learns of these when they begin."""
    random: list[RandomOutages] = []
    """Drawn anew for each member of a study. They act as forced outages."""
    on_demand: list[OnDemandSection] = []
    """Drawn whenever a gate that has stood shut is ordered open."""
    triggered: list[TriggeredSection] = []
    """Drawn whenever the inflow or the lake is high."""
    maintenance: list[MaintenanceSection] = []
    """Planned outages to be placed at the cheapest time."""
