"""`verify`: checking a results folder. The name leaves `mrlp.verify` to the function."""
