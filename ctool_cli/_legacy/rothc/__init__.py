"""The input and output files of Rothamsted's RothC programs, versions 1.0, 2.0 and 2.1."""
