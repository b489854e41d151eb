"""Tests, intervals and effect sizes, on plain arrays."""
