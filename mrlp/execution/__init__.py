"""Runs a plan on Ray actors or in process."""
