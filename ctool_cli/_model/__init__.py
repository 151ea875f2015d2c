"""What a run is (pools, products, responses, isotopes, calendar, formulas), and how it becomes arrays."""
