"""Linear and mixed-integer programs. It knows nothing of reservoirs."""
