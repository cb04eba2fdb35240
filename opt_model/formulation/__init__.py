"""The Pyomo model of one window, with a file for each family of constraints."""
