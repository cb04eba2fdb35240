"""Workers, clusters, checkpoints, locks and result folders. It knows nothing of reservoirs."""
