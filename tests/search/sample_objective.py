"""A user's own objective, with values of either sign."""


def reach(floor):
    return floor.x[0] - floor.y[1] * floor.row[2]
