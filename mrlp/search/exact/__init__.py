"""Proofs: branch and bound for small instances, and a dynamic program for one row."""
