"""Conclusions as records, and how they follow from the runs."""
