"""What the compiled loop works on. Times are seconds from the period's start, and steps are the period's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opt_model.aliases import Flags, Floats, Integers
from opt_model.physics.lookup import Curves
from opt_model.planning.arrays import System, Window

DAY_S = 86_400.0
HM3_PER_M3 = 1e-6
NO_FLOW = 1e-6
"""An outlet that passes no more than this, in m3/s, is shut."""
NONE = -1
NEVER = 1e18
"""A time that is finite, so that a state can be saved as JSON."""

MODES = ("closed", "stuck", "blocked", "open")
CLOSED, STUCK, BLOCKED, OPEN = range(4)
AT_ONCE, BY_MIDPOINT, BY_SHARE = range(3)
"""How an outage counts: from its true moments, in the steps whose midpoints it covers, or by its share of each."""
EMERGENCY, LEVEL, DRAWDOWN, BACK_TO_PLAN, GUIDE, FLOW, RAMP, LICENCE, PENALTY, RULE = range(10)
"""The kinds of bound on a release. Those up to GUIDE are levels to keep."""
OWN_DRAW, COMMON_DRAW, SPELL, FAILED, REPAIR_BEGAN, FOUND = range(6)
"""The kinds of entry in a log."""


class Operation(NamedTuple):
    """How a scenario is operated. A flow is numbered as in `Layout.flows`."""

    edges: Floats
    routing_s: float
    """Zero without flood routing."""
    response_s: float
    outages_count: int
    follows_rules: int
    keeps_level: int
    is_persistence: int
    forecast_error: float
    peak_ratio: float
    is_smooth: Flags
    first_exit: Integers
    """By reservoir, among `exits`."""
    exits: Integers
    """The flows that leave each reservoir, in the order in which they are opened: demands, plant and outlets."""
    plant_flow: Integers
    demand_flow: Integers
    demands_by_rank: Integers
    point_flow: Integers
    """By place."""
    flow_to: Integers
    is_demand: Flags
    demand: Floats
    """By demand and step, under `policy: rules`."""
    lake_of: Integers
    """By facility."""
    unit_size: Floats
    """By facility."""
    storage: Curves
    """By elevation."""
    steepest: Floats
    """By reservoir: the most m3/s that its outlets gain for one more hm3."""
    first_history: Integers
    """By place, in `Carried.history`, as is the next."""
    history_length: Integers
    travel: Floats
    """By place, in routing steps."""


class Bounds(NamedTuple):
    """The bounds on each reservoir's releases, the highest in rank first."""

    first: Integers
    kind: Integers
    sign: Floats
    """1 for a greatest release, and -1 for a least."""
    series: Floats
    """By bound and step: a storage, a flow or a fall. It is infinite where the bound does not apply."""
    source: Integers
    """The limit or the rule."""
    has_flow: Flags
    """By bound and flow: whether the bound is on a sum that includes it."""
    first_side: Integers
    """What else passes a bound's point: the local inflows of places, and then other flows."""
    side_place: Integers
    side_lead_s: Floats
    """When each passes its place. Where that is in the past, all that left the place then counts."""
    first_other: Integers
    other_flow: Integers
    other_sign: Floats


class Rules(NamedTuple):
    bound: Integers
    """Its row in `Bounds`."""
    lake: Integers
    is_change: Flags
    above: Floats
    """By rule and step, as are the next three."""
    below: Floats
    inflow_above: Floats
    inflow_below: Floats
    first_curve: Integers
    curves: Curves
    curve_value: Floats
    is_along_inflow: Flags
    lag: Floats
    """In routing steps."""


class Exposures(NamedTuple):
    """Each facility of each entry of `outages.on_demand` and then `outages.triggered`."""

    facility: Integers
    entry: Integers
    first: Integers
    """By entry, as are the rest."""
    on_demand_entries: int
    own_chance: Floats
    common_chance: Floats
    mode: Integers
    capacity: Floats
    log_repair_s: Floats
    """At even steps of the normal score."""
    chance_by_load: Curves
    is_by_inflow: Flags
    is_together: Flags
    repair_waits: Flags


class Carried(NamedTuple):
    """All that passes from one step to the next, as parts of `vector`. New parts go last, so that old states load."""

    vector: Floats
    storage: Floats
    opening: Floats
    """Of each outlet that can stick: its flow as a share of its rating."""
    limit_memory: Floats
    running: Floats
    history: Floats
    """By routing step, the newest first: the flows of points with a travel time, and inflows read with a lag."""
    answer_at: Floats
    """By reservoir: when the operator answers its rise above the plan."""
    last_flow: Floats
    last_order: Floats
    found_at: Floats
    """By facility: when a demand found the failures that were hidden in it."""
    shut_s: Floats
    """By exposure, as are the next three."""
    failed_at: Floats
    back_at: Floats
    number: Floats
    """The uniform number that it drew for the present spell."""
    spell_began: Floats
    """By entry, as are the rest."""
    spell_chance: Floats
    spells_today: Floats


class Outages(NamedTuple):
    """In order of their starts."""

    facility: Integers
    mode: Integers
    capacity: Floats
    start: Floats
    found: Floats
    """When it comes to light, unless a demand finds it sooner."""
    until: Floats
    is_repair: Flags


class Chances(NamedTuple):
    """The random numbers of failures on demand and by load, and the chances that they are held against."""

    can_fail: int
    own_key: NDArray[np.uint64]
    entry_key: NDArray[np.uint64]
    trial: int
    fresh_from_day: float
    from_day: float
    until_day: float
    own_chance: Floats
    """By entry, between those two days, as are the rest."""
    common_chance: Floats
    scale: Floats


class Shapes(NamedTuple):
    """Steps whose inflow has a known course."""

    key: Integers
    """The step times the number of places, plus the place. It rises."""
    mean: Floats
    flows: Floats


class Inputs(NamedTuple):
    """What really happens in a run. The planner never sees it."""

    first_step: int
    inflow: Floats
    shapes: Shapes
    forecast_score: Floats
    """By place and step: the normal score of the forecasts' error."""
    foreseen: Outages
    unforeseen: Outages
    chances: Chances
    jump: Integers
    """Where a run that has met an earlier one may pick up from it again."""


class Record(NamedTuple):
    """What a run did. The first index is the step, counted from the run's first."""

    carried: Floats
    """At each step's start, and the last step's end."""
    is_planned: Flags
    """Whether a window starts there."""
    path: NDArray[np.int8]
    objective: Floats
    replans: NDArray[np.int16]
    is_whole: Flags
    """Whether the step was taken at once."""
    elevation: Floats
    peak: Floats
    inflow: Floats
    arrivals: Floats
    unmet_loss: Floats
    losses: Floats
    flow: Floats
    zone_flow: Floats
    zone_power: Floats
    planned_power: Floats
    mode: Floats
    start_cost: Floats
    time_out: NDArray[np.float32]
    """By facility: the share of the step in which it was not fully working."""
    capacity: NDArray[np.float32]
    """By outlet: the mean share of its rating that it had."""
    is_stuck: Flags
    is_throttled: Flags
    """By reservoir: whether it rose to its peak while working gates had room to spare."""
    is_emergency: Flags
    governing_rule: NDArray[np.int16]


class Log(NamedTuple):
    """Events in order of time. `rows` counts on beyond the room that there is."""

    rows: Integers
    step: Integers
    kind: Integers
    subject: Integers
    time: Floats
    value: Floats
    chance: Floats
    is_new: Flags
    """By step of the run: whether it was worked out, and not taken from an earlier run."""


class Intervals(NamedTuple):
    """Each routing step, or part of one, if there is room for them."""

    rows: Integers
    end: Floats
    storage: Floats
    inflow: Floats
    flow: Floats


class Run(NamedTuple):
    inputs: Inputs
    record: Record
    log: Log
    intervals: Intervals


class Condition(NamedTuple):
    """Of the facilities."""

    share: Floats
    is_stuck: Flags
    is_open: Flags


class Gates(NamedTuple):
    true: Condition
    known: Condition
    surprises: Condition
    """The known failures that were not foreseen."""
    expected: Condition
    before: Condition
    """Working space, as is `expected`."""
    hidden_since: Floats
    is_under_repair: Flags
    is_pending: Flags
    """Whether its failure has come to light, and the operator has yet to answer it."""
    is_unanswered: Flags
    """By reservoir: whether such a failure upsets the release, so that the settings stand."""


class Settings(NamedTuple):
    """What the plan in hand asks for in this step."""

    flow: Floats
    order: Floats
    """By flow. It is infinite for an outlet that is to stand wide open."""
    route: Floats
    """What the pooled gates of each route are to pass together."""
    is_pooled: Flags
    end_storage: Floats
    """By reservoir, as are the rest."""
    top_storage: Floats
    is_drawing_down: Flags
    has_held: Flags
    is_outdated: Flags
    """Whether a rule that held the plan back has since let go."""
    units: Integers
    plant_share: Floats
    known_plant_flow: Floats
    true_plant_flow: Floats


class Water(NamedTuple):
    """The interval in hand."""

    local: Floats
    """By place and routing step: the local inflow."""
    course: Floats
    """Likewise, all that flows in, in a step that may be quiet."""
    history: Floats
    """By place: `Carried.history`, the oldest first, and then this step's routing steps."""
    last_seen: Floats
    inflow: Floats
    arrivals: Floats
    """The last takes the water that leaves the system."""
    delayed: Floats
    unmet: Floats
    losses: Floats
    day_top: Floats
    """The highest storage so far in this step, and on this day of it."""
    end_storage: Floats
    peak_storage: Floats
    flow: Floats
    order: Floats
    least: Floats
    most: Floats
    rating: Floats
    start_rating: Floats
    unshared: Floats
    wanted: Floats
    """By bound, as are the next four."""
    bound: Floats
    total: Floats
    has_moved: Flags
    governed_s: Floats
    spilled_m3: Floats
    turbined_m3: Floats
    """By reservoir, since `Clock.loaded_at`."""
    loaded_storage: Floats


class Clock(NamedTuple):
    """Where the loop is, so that it can be left and entered again. Each holds one number."""

    at: Integers
    pause_at: Integers
    passes: Integers
    """Over the window in hand. It is zero while none is being solved."""
    lead: Integers
    """The step of the plan that is being carried out."""
    now: Floats
    planned_at: Floats
    loaded_at: Floats
    """When the turbines' loading last changed."""
    next_change: Floats
    """Of any facility's condition."""


class Simulator(NamedTuple):
    system: System
    window: Window
    operation: Operation
    bounds: Bounds
    rules: Rules
    exposures: Exposures
    carried: Carried
    gates: Gates
    settings: Settings
    water: Water
    clock: Clock
