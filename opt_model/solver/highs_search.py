"""Solving a series of programs with HiGHS, each from the answer to the one before."""

from collections.abc import Callable

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.solver.choices import OPEN, ChoiceTable
from opt_model.solver.highs import Solution, WarmRelaxation
from opt_model.solver.highs_mip import EXACT_GAP, ROUNDING_GAP, Effort, Gap, HighsMip
from opt_model.solver.lexicographic import cheapest_within, least_cost, settle_ties
from opt_model.solver.linear_program import Program

MOST_NODES = 5000
EXACT_EFFORTS = (Effort(EXACT_GAP, 1000), Effort(ROUNDING_GAP, MOST_NODES))
_NODES_NEAR_LAST = 200
_MOST_CROSSINGS = 10

Referee = Callable[[Floats], Flags]
"""Given a solution, says by stage and owner where the lazy choices must be made."""


def _is_better(new: Solution, old: Solution) -> bool:
    differs = np.abs(new.levels - old.levels) > 1e-7 + 1e-10 * np.abs(old.levels)
    return bool(differs.any() and (new.levels < old.levels)[differs.argmax()])


class HighsSearch:
    def __init__(self, program: Program, gap: float, *, is_small: bool) -> None:
        """A small program is searched to its very optimum, ties and all, before `gap` is allowed."""
        self.program, self.is_small = program, is_small
        self.gap = max(gap, 100 * EXACT_GAP)
        self.table, self.relaxation = ChoiceTable(program), WarmRelaxation(program)
        self.all_open = np.full(len(program.choices.stage), OPEN)
        self.last_stage, self.last_outcomes = 0, self.all_open

    def solve(self, stage: int, referee: Referee) -> tuple[Solution, Gap]:
        """Solve the program as it now stands. `stage` says where in time its first stage lies."""
        self._referee = referee
        table, is_lazy = self.table, self.program.choices.owner >= 0
        root = self.relaxation.minimise(self.program.lower, self.program.upper)
        unmade = self._unmade(root.x) if root else self.all_open == OPEN
        if root and not unmade.any():
            solution, gap = root, Gap()
        else:
            last = table.moved_on(self.last_outcomes, stage - self.last_stage)
            # The other sets mostly keep to their order unasked, and spelling them out would slow the search.
            enforced = table.is_binary | is_lazy
            enforced |= unmade[~enforced].any()
            solution, gap = self._search(root, last, enforced)
            if self._unmade(solution.x)[~enforced].any():
                solution, gap = self._search(root, last, np.ones_like(enforced))
        self.last_stage, self.last_outcomes = stage, table.outcomes(solution.x)
        return solution, gap

    def with_last_choices(self) -> Solution | None:
        """The optimum of the program as it now stands, with the choices of the last solution."""
        return self.relaxation.minimise(*self.table.bounds(self.last_outcomes))

    def _unmade(self, x: Floats) -> Flags:
        choices, unmade = self.program.choices, np.asarray(self.table.outcomes(x) == OPEN)
        if (choices.owner[unmade] >= 0).any():
            unmade &= (choices.owner < 0) | self._referee(x)[choices.stage, choices.owner]
        return unmade

    def _search(self, root: Solution | None, last: Integers, enforced: Flags) -> tuple[Solution, Gap]:
        program, level = self.program, self.program.cost_level
        start = None
        if root and not self.is_small and (last != OPEN).any():
            start = self._near_last(root, last, enforced)
        if root and start:
            start = self._polish(start, enforced)
            gap = Gap.between(start.levels[level], root.levels[level])
            if gap.share <= self.gap:
                return start, gap
        efforts = (*(EXACT_EFFORTS if self.is_small else ()), Effort(self.gap, MOST_NODES))
        mip = HighsMip(self.table, enforced, self.all_open, efforts)
        mip.start = start.x if start else None
        caps, found = least_cost(mip, program, root.levels if root else None)
        gap = mip.gap
        if self.is_small and not mip.ran_long:
            mip.efforts = EXACT_EFFORTS[:1]
            found = settle_ties(mip, program, caps, found)
        return self._polish(Solution(*found), enforced), gap

    def _near_last(self, root: Solution, last: Integers, enforced: Flags) -> Solution | None:
        """The best solution that keeps the choices on which the relaxation and the last solution agree."""
        relaxed = self.table.outcomes(root.x)
        agreed = np.where((last == relaxed) | (last == OPEN), relaxed, OPEN)
        # The relaxation says little about a set, so there the last solution is followed.
        held = np.where(self.table.is_binary, agreed, np.where(enforced, last, OPEN))
        mip = HighsMip(self.table, enforced, held, (Effort(self.gap / 10, _NODES_NEAR_LAST),))
        _, found = cheapest_within(mip, self.program, root.levels)
        return Solution(*found) if found else None

    def _polish(self, found: Solution, enforced: Flags) -> Solution:
        """Settle the ties with the choices fixed. A set that rests on a breakpoint may cross it."""
        table, best = self.table, None
        outcomes = np.where(enforced, table.outcomes(found.x), OPEN)
        for _ in range(_MOST_CROSSINGS):
            new = self.relaxation.minimise(*table.bounds(outcomes))
            if not new or self._unmade(new.x).any():
                break
            if best and not _is_better(new, best):
                break
            best, before, outcomes = new, outcomes, table.across_breakpoints(outcomes, new.x)
            if (outcomes == before).all():
                break
        return best or found
