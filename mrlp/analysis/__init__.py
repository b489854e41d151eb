"""Tables in, tables out: fronts, indicators and statistics."""
