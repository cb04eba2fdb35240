"""A program's search in HiGHS, with its special ordered sets spelt in binaries."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy

from opt_model.aliases import Flags, Floats, Integers
from opt_model.solver.choices import ChoiceTable
from opt_model.solver.highs import matrix_of, new_highs, pass_model, solution_at

EXACT_GAP, ROUNDING_GAP = 1e-11, 3e-7


class Effort(NamedTuple):
    """A search stops at this relative gap, or after so many nodes."""

    gap: float
    nodes: int


_UNTIL_ANY_SOLUTION = Effort(np.inf, highspy.kHighsIInf)


class Gap(NamedTuple):
    """How far a solution may be from the optimum."""

    share: float = 0.0
    """Of the objective."""
    cost: float = 0.0
    """In the unit of the objective."""

    @classmethod
    def between(cls, value: float, bound: float) -> "Gap":
        left = float(value - bound)
        if left <= 1e-6 + 10 * EXACT_GAP * abs(value):
            return cls()
        return cls(left / abs(float(value)) if left < abs(value) else 1.0, left)

    def widened(self, other: "Gap") -> "Gap":
        return Gap(max(self.share, other.share), max(self.cost, other.cost))


def _gray_code(segments: int) -> Integers:
    """By bit and segment. Neighbours differ in one bit, so log2 of their number suffice (Vielma and Nemhauser)."""
    numbers = np.arange(segments)
    return (numbers ^ numbers >> 1) >> np.arange((segments - 1).bit_length())[:, None] & 1


def _run_interruptibly(highs: highspy.Highs) -> None:
    """Python hears Ctrl-C only while its own code runs, so the search has a thread of its own."""
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(highs.run)
            while wait([running], timeout=0.1).not_done:
                pass
        except KeyboardInterrupt:
            highs.cancelSolve()
            raise


class HighsMip:
    """The program with the `enforced` sets in force and the `held` outcomes fixed. It is a `Solver`."""

    def __init__(
        self, table: ChoiceTable, enforced: Flags, held: Integers, efforts: tuple[Effort, ...]
    ) -> None:
        """Each of `efforts` is made if the one before ran out of nodes."""
        self.table, self.program, self.efforts = table, table.program, efforts
        self.start: Floats | None = None
        """A solution to start from. Each answer becomes the next start."""
        self.ran_long, self.gap = False, Gap()
        program, matrix = self.program, matrix_of(self.program)
        self.columns = columns = matrix.shape[1]
        lower, upper = table.bounds(held)
        self.bits = list(self._bits(enforced, upper))
        self.capped = np.flatnonzero(np.arange(len(program.cost)) != program.cost_level)
        self.cap_rows = matrix.shape[0] + np.arange(len(self.capped), dtype=np.int32)

        # For each bit: the weights that need it set are at most the bit, and those that need it clear at most the rest.
        sides = [side for bit in self.bits for side in bit]
        entries = np.concatenate([np.zeros(0, dtype=np.int64), *sides])
        starts = np.cumsum([0, *map(len, sides)])
        weights = scipy.sparse.csr_array(
            (np.ones(len(entries)), entries, starts), shape=(len(sides), columns)
        )
        count = len(self.bits)
        caps = scipy.sparse.csr_array(program.cost[self.capped, :columns])
        signs = scipy.sparse.kron(scipy.sparse.eye_array(count), np.array([[-1.0], [1.0]]))
        blocks: Any = [[matrix, None], [caps, None], [weights, signs]]
        whole = scipy.sparse.block_array(blocks, format="csc")
        is_binary = np.append(np.zeros(columns), np.ones(count))
        is_binary[program.choices.column[table.start[table.is_binary]]] = 1
        self.is_linear = not is_binary.any()
        self.no_floor = np.full(len(self.capped), -np.inf)
        lower = np.r_[
            lower[:columns], np.zeros(count), lower[columns:], self.no_floor, np.full(2 * count, -np.inf)
        ]
        upper = np.r_[
            upper[:columns], np.ones(count), upper[columns:], -self.no_floor, np.tile([0.0, 1.0], count)
        ]
        self.highs = new_highs()
        # Starting again after the root, and strong branching, both take longer here than they save.
        self.highs.setOptionValue("mip_allow_restart", False)
        self.highs.setOptionValue("mip_pscost_minreliable", 0)
        pass_model(self.highs, whole, lower, upper, is_binary)
        self.highs.HandleUserInterrupt = True

    def _bits(self, enforced: Flags, upper: Floats) -> Iterator[tuple[Integers, Integers]]:
        """For each binary that the sets need: the columns that need it set, and those that need it clear."""
        table = self.table
        first, last = table.span(upper > 0)
        for choice in np.flatnonzero(enforced & (last - first > 1)):
            members = table.program.choices.column[table.start[choice] :][first[choice] : last[choice] + 1]
            for code in _gray_code(len(members) - 1):
                before, after = np.append(code[0], code), np.append(code, code[-1])
                yield members[before + after == 2], members[before + after == 0]

    def _run(self, effort: Effort) -> None:
        highs = self.highs
        highs.setOptionValue("mip_rel_gap", effort.gap)
        highs.setOptionValue("mip_abs_gap", 1e-8 if effort.gap == EXACT_GAP else 1e-6)
        highs.setOptionValue("mip_max_nodes", effort.nodes)
        if self.start is not None and not self.is_linear:
            bits = [
                self.start[needs_set].sum() > self.start[needs_clear].sum()
                for needs_set, needs_clear in self.bits
            ]
            start = highspy.HighsSolution()
            start.col_value, start.value_valid = np.append(self.start, bits), True
            highs.setSolution(start)
        _run_interruptibly(highs)
        if self._has_solution():
            self.start = np.array(highs.getSolution().col_value[: self.columns])

    def _has_solution(self) -> bool:
        return bool(
            self.highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        )

    def minimise(self, weights: Floats, caps: Floats, *, presolve: bool) -> tuple[Floats, Floats] | None:
        highs, program, status = self.highs, self.program, highspy.HighsModelStatus
        cost_weight, columns = weights[program.cost_level], self.columns
        highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), weights @ program.cost[:, :columns])
        highs.changeObjectiveOffset(weights @ program.constant)
        highs.changeRowsBounds(
            len(self.capped), self.cap_rows, self.no_floor, (caps - program.constant)[self.capped]
        )
        # Presolve errs only within tight caps, and it pays only in a long search.
        is_safe = self.efforts[0].gap > EXACT_GAP and np.isin(caps, (0, np.inf)).all()
        highs.setOptionValue("presolve", "choose" if presolve != is_safe else "off")
        for effort in self.efforts:
            # Only the cost may be left short of its least. A breach may not.
            self._run(effort if cost_weight else effort._replace(gap=min(effort.gap, ROUNDING_GAP)))
            if highs.getModelStatus() != status.kSolutionLimit:
                break
            self.ran_long = True
        else:
            if not self._has_solution():
                self._run(_UNTIL_ANY_SOLUTION)
        if highs.getModelStatus() not in (status.kOptimal, status.kSolutionLimit) or self.start is None:
            highs.clearSolver()
            return None
        if not self.is_linear:
            info, weight = highs.getInfo(), cost_weight or weights.max()
            gap = Gap.between(info.objective_function_value / weight, info.mip_dual_bound / weight)
            self.gap = self.gap.widened(gap if cost_weight else Gap(gap.share))
        return solution_at(program, self.start)
