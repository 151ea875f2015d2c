"""The files of a set-up: one module for each kind that is read or written."""
