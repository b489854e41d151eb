"""The algorithms and their compiled kernels."""
