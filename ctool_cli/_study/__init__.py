"""`ctool study`: fields, weather and management through several models, to a report on each scenario."""
