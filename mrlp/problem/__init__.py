"""Instances, layouts, the objectives in plain form, and their file formats."""
