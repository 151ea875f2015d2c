"""Tables of measurements, which a fit or a plot compares with the runs."""
