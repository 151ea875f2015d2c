"""How files of keys and values are written, and which keys there are."""
