"""Figures, the HTML report and exports, made from stored tables."""
