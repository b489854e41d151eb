"""Users' own algorithms, named `module:name`."""
