"""Jobs for the tests of the task runner. Workers import them from here."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from opt_model.errors import Fault, InputError


@dataclass(frozen=True)
class Squares:
    fails: int = 0
    refuses: int = 0
    dies: int = 0
    dies_once: Path | None = None
    """Where to note the death, so that the second try lives."""
    seconds: float = 0.0

    def prepare(self):
        print("Workers may print.")
        return self.square

    def square(self, number):
        time.sleep(self.seconds * (number % 3))
        if number == self.fails:
            raise ArithmeticError("no square")
        if number == self.refuses:
            raise InputError(Fault("Bad number."))
        if number == self.dies and not (self.dies_once and self.dies_once.exists()):
            if self.dies_once:
                self.dies_once.touch()
            os._exit(9)
        return {"a/../<b>": np.array(number**2), "process": np.array(os.getpid())}
