"""The public benchmark suites: their published values, their files and their models."""
