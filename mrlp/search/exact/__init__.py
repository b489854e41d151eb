"""The proven front of a small instance, by branch and bound."""
