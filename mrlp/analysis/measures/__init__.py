"""The numbers of each run: fronts, indicators, and progress over its budget."""
