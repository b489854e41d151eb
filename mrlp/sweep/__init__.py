"""Sensitivity sweeps and tuning with Optuna, on top of studies."""
