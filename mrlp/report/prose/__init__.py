"""Claims, numbers and layouts in words."""
