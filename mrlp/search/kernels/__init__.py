"""Compiled building blocks. They allocate nothing and give the same bits on every CPU."""
