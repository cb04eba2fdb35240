"""What really happens: the operator, the gates, the water and the rolling loop."""
