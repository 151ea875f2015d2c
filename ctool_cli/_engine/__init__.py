"""Steps a linear compartment system for any number of members. Knows no files, pool names or isotopes."""
