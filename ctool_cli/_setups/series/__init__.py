"""The files with a row for each date: supply, microclimate and the atmosphere's 14C."""
