"""Makes driver files from field records: carbon input from yields, and ICBM's climate factor from weather."""
