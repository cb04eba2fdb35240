"""Reading a program's discrete choices from a solution, and holding them fixed.

A choice's outcome is its binary's value, or the first of the two members of its set that may be above zero.
"""

import numpy as np

from opt_model.aliases import Flags, Floats, Integers
from opt_model.solver.branch_and_bound import NOTHING
from opt_model.solver.linear_program import Program

OPEN = -1
"""The outcome of a choice that is not made."""
_ROUNDING = 10 * NOTHING


class ChoiceTable:
    def __init__(self, program: Program) -> None:
        self.program, choices = program, program.choices
        self.start = choices.start[:-1].astype(np.int64)
        self.size = np.diff(choices.start).astype(np.int64)
        self.is_binary = self.size == 1
        self.choice = np.repeat(np.arange(len(self.size)), self.size)
        """By entry of `choices.column`, as is `member`."""
        self.member = np.arange(len(self.choice)) - self.start[self.choice]

    def span(self, flags: Flags) -> tuple[Integers, Integers]:
        """By choice, the first and last of its members whose columns are flagged. The last is -1 if none is."""
        own = flags[self.program.choices.column]
        first = np.minimum.reduceat(np.where(own, self.member, self.size[self.choice]), self.start)
        return first, np.maximum.reduceat(np.where(own, self.member, -1), self.start)

    def outcomes(self, x: Floats) -> Integers:
        first, last = self.span(x > _ROUNDING)
        segment = np.where(last - first > 1, OPEN, np.minimum(first, self.size - 2))
        value = x[self.program.choices.column[self.start]]
        whole = np.where(np.abs(value - value.round()) > _ROUNDING, OPEN, value.round())
        return np.where(self.is_binary, whole, segment).astype(np.int64)

    def bounds(self, outcomes: Integers) -> tuple[Floats, Floats]:
        """The program's bounds with these outcomes held."""
        lower, upper, columns = (
            self.program.lower.copy(),
            self.program.upper.copy(),
            self.program.choices.column,
        )
        outcome, is_binary = outcomes[self.choice], self.is_binary[self.choice]
        is_outside = (outcome != OPEN) & ((self.member < outcome) | (self.member > outcome + 1))
        upper[columns[np.where(is_binary, outcome == 0, is_outside)]] = 0.0
        lower[columns[is_binary & (outcome == 1)]] = 1.0
        return lower, upper

    def across_breakpoints(self, outcomes: Integers, x: Floats) -> Integers:
        """Each set that rests on one end of its segment moves to the segment beyond that end. x stays feasible."""
        first, last = self.span(x > _ROUNDING)
        beyond = np.clip(np.where(first == outcomes, outcomes - 1, outcomes + 1), 0, self.size - 2)
        return np.where(~self.is_binary & (outcomes != OPEN) & (first == last), beyond, outcomes)

    def moved_on(self, outcomes: Integers, stages: int) -> Integers:
        """The outcomes as seen so many stages later. Every stage has the same choices."""
        by_stage = int((self.program.choices.stage == 0).sum())
        kept = outcomes[stages * by_stage :] if stages >= 0 else outcomes[:0]
        return np.append(kept, np.full(len(outcomes) - len(kept), OPEN))
