"""`solve`: the front of one instance. The name leaves `mrlp.solve` to the function."""
