"""Differential evolution on random keys: the paper's, and its Pareto form GDE3."""
