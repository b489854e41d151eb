"""The engine for the whole model. A run that a tuned engine takes never imports it."""
