"""When a length passes a bound. The kernels compile these same functions."""

# A bound may be passed by this share of itself, so that 0.1 + 0.2 fits into 0.3.
TOLERANCE = 1e-9
# Two places are one if they differ by this share of a mean machine's length.
SAME_PLACE = 1e-6


def excess(value: float, limit: float) -> float:
    """By how much `value` is above `limit`; 0 within the tolerance."""
    return value - limit if value > limit * (1 + TOLERANCE) else 0.0


def shortfall(value: float, limit: float) -> float:
    """By how much `value` is below `limit`; 0 within the tolerance."""
    return limit - value if value < limit * (1 - TOLERANCE) else 0.0
