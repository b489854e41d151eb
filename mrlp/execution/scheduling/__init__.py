"""Handing runs to workers, wherever these live."""
