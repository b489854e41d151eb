"""Tables and figures for LaTeX."""
