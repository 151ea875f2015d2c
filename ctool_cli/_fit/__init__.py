"""Calibration against measurements: statistics, least squares and Bayesian sampling."""
