"""Further passes over a window, for heads and losses that change with the plan itself."""

from opt_model.aliases import Floats
from opt_model.jit.compiled import compiled_within
from opt_model.physics.curves import VOLUME_HM3_PER_M3S_DAY
from opt_model.physics.lookup import read
from opt_model.physics.turbines import best_power, select
from opt_model.planning.arrays import System, Window
from opt_model.planning.outlook import (
    expect_tailwater,
    live_steps,
    mean_elevation,
    own_inflow,
    spared_loss,
    storage_slope,
)

MOST_PASSES = 18
_SHRINK = 0.6
_ENERGY_TOLERANCE = 0.001
_LOSS_TOLERANCE_HM3 = 1e-8
_TAILWATER_TOLERANCE_M = 0.01
_HEAD_NUDGE_M = 0.005
_LEAST_RADIUS_HM3 = 1e-5


@compiled_within
def _elevation(system: System, window: Window, storage: Floats, lake: int, t: int) -> float:
    before = storage[t - 1, lake] if t else window.given.start_storage[lake]
    return mean_elevation(system.lakes, lake, before, storage[t, lake])


@compiled_within
def _output(
    system: System, window: Window, step: int, lake: int, t: int, elevation: float
) -> tuple[float, float]:
    """The energy and revenue of one step's planned flows at this elevation."""
    energy, revenue = 0.0, 0.0
    expect_tailwater(system, window, lake, t)
    for zone in range(len(system.plants.zone_share)):
        share, flow = system.plants.zone_share[zone, step + t], window.plan.zone_flow[t, lake, zone]
        if share > 0 and flow > 0:
            select(
                system.turbines,
                lake,
                round(window.plan.mode[t, lake, zone]),
                window.units[t, lake],
                elevation,
            )
            own = (
                best_power(system.turbines, lake, flow / share, elevation)
                * share
                * 24
                * system.days[step + t]
            )
            energy += own
            revenue += own * system.plants.price[lake, zone, step + t]
    return energy, revenue


@compiled_within
def _misjudges_head(system: System, window: Window, step: int, lake: int) -> bool:
    error, total = 0.0, 0.0
    live = live_steps(system, window, step)
    for t in range(live):
        assumed = _elevation(system, window, window.given.reference_storage, lake, t)
        planned = _elevation(system, window, window.plan.storage, lake, t)
        energy, _ = _output(system, window, step, lake, t, planned)
        error += abs(_output(system, window, step, lake, t, assumed)[0] - energy)
        total += energy
        if (t == system.commit - 1 or t == live - 1) and error > _ENERGY_TOLERANCE * total + 1e-9:
            return True
    return False


@compiled_within
def _misjudges_losses(system: System, window: Window, step: int, lake: int) -> bool:
    for t in range(1, min(system.commit, live_steps(system, window, step))):
        volume, error = system.days[step + t] * VOLUME_HM3_PER_M3S_DAY, 0.0
        for storage in (window.given.reference_storage[t - 1, lake], window.plan.storage[t - 1, lake]):
            flow = own_inflow(system, window, lake, step, t, storage)
            error = flow + spared_loss(system.lakes, lake, storage, flow, volume) - error
        if abs(error) * volume > _LOSS_TOLERANCE_HM3:
            return True
    return False


@compiled_within
def _take_spill(system: System, window: Window, step: int, lake: int) -> bool:
    """If the plan's spill would move the tailwater of a committed step, take it as the reference."""
    first_route, tailwater, is_off = system.outlets.first_route, system.turbines.tailwater, False
    for t in range(live_steps(system, window, step)):
        spill, flow = 0.0, window.given.most_plant_flow[t, lake]
        for route in range(first_route[lake], first_route[lake + 1]):
            spill += window.plan.spill[t, route]
        error = read(tailwater, lake, flow + spill) - read(
            tailwater, lake, flow + window.reference_spill[t, lake]
        )
        is_off = is_off or (t < system.commit and abs(error) > _TAILWATER_TOLERANCE_M)
        if is_off:
            window.reference_spill[t, lake] = spill
    return is_off


@compiled_within
def _linearise_head(system: System, window: Window, step: int, lake: int) -> None:
    """Value the head around this plan. The first plan to know that value is free; later ones move less and less."""
    given, storage = window.given, window.plan.storage
    moved = 0.0
    for t in range(live_steps(system, window, step)):
        moved = max(moved, abs(storage[t, lake] - given.reference_storage[t, lake]))
        elevation = _elevation(system, window, storage, lake, t)
        gain = _output(system, window, step, lake, t, elevation + _HEAD_NUDGE_M)[1]
        gain -= _output(system, window, step, lake, t, elevation - _HEAD_NUDGE_M)[1]
        before = storage[t - 1, lake] if t else given.start_storage[lake]
        middle = (before + storage[t, lake]) / 2
        rise = read(system.lakes.elevation, lake, storage[t, lake]) - read(
            system.lakes.elevation, lake, before
        )
        area = (
            (storage[t, lake] - before) / rise
            if abs(rise) > 1e-6
            else storage_slope(system.lakes, lake, middle)
        )
        given.head_gain[t, lake] = gain / (2 * _HEAD_NUDGE_M * area)
    if given.trust_applies[lake]:
        moved = min(moved, given.trust_radius[lake])
    # The radius is zero only until the head has been valued once.
    given.trust_applies[lake] = given.trust_radius[lake] > 0
    given.trust_radius[lake] = max(_SHRINK * moved, _LEAST_RADIUS_HM3)


@compiled_within
def refine(system: System, window: Window, step: int) -> bool:
    """If the plan belies the levels that it was made with, take its own as the reference and return True."""
    lakes, follows_head = len(window.given.start_storage), system.plants.follows_head
    is_needed = False
    for lake in range(lakes):
        # A plan that has not valued head may keep a steady, low level, and so seem right.
        is_first = window.given.trust_radius[lake] == 0
        if follows_head[lake] and (is_first or _misjudges_head(system, window, step, lake)):
            is_needed = True
        if _misjudges_losses(system, window, step, lake):
            is_needed = True
        if system.plants.tailwater_is_by_release[lake] and _take_spill(system, window, step, lake):
            is_needed = True
    if is_needed:
        for lake in range(lakes):
            if follows_head[lake]:
                _linearise_head(system, window, step, lake)
            for t in range(len(window.forecast)):
                window.given.reference_storage[t, lake] = window.plan.storage[t, lake]
    return is_needed
