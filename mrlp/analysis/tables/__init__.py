"""The frames of `Results`."""
