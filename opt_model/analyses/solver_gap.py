"""When the gap that a long search left is wide enough to matter."""

from collections.abc import Iterator

from opt_model.simulation.accounts import totals
from opt_model.simulation.trace import Trace

_SHARE_THAT_MATTERS = 0.01


def gap_warnings(trace: Trace) -> Iterator[str]:
    gap, scenario = trace.gap, trace.scenario
    if gap.share > max(1.001 * scenario.solver.gap, 1e-6):
        yield (
            f"solver.gap: A search reached its limit of nodes with a gap of {gap.share:.2g}, so a plan may be that far "
            "from the best, or breach a limit needlessly. Shorten horizon.look_ahead, or simplify the units or outlets."
        )
    elif gap.cost:
        # The objective holds the value of all the stored water, which can dwarf what a window decides.
        money = sum(abs(value) for name, value in totals(trace).items() if name != "energy_mwh")
        by_window = (
            money * min(scenario.horizon.look_ahead, len(scenario.timeline)) / (trace.stop - trace.first)
        )
        if gap.cost > _SHARE_THAT_MATTERS * by_window:
            yield (
                f"solver.gap: A plan may be up to {gap.cost:,.0f} from the best, which is over "
                f"{_SHARE_THAT_MATTERS:.0%} of a window's revenue and costs. Lower it from {scenario.solver.gap:g}."
            )
