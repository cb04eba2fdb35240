"""Random streams that do not disturb each other."""

import hashlib
import json

import numpy as np


def random_stream(seed: int, member: int, purpose: str, name: str = "") -> np.random.Generator:
    """The generator for one member, one purpose (inflow, lifetime, repair ...) and one facility or site."""
    key = json.dumps([int(seed), int(member), purpose, name]).encode()
    return np.random.Generator(np.random.PCG64(int.from_bytes(hashlib.sha256(key).digest(), "little")))
