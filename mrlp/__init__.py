"""Parameter studies for the bi-objective multi-row layout problem."""
