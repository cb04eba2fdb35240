"""The Pyomo model of one window, with a file for each family of constraints."""

import sys

import scipy

# If Pyomo sees SciPy being imported, or finds it imported, it loads most of it, which takes a second.
# While SciPy is out of its sight, Pyomo puts that off until it needs it, and our models never do.
del sys.modules["scipy"]
try:
    import pyomo.common.dependencies  # noqa: F401
finally:
    sys.modules["scipy"] = scipy
