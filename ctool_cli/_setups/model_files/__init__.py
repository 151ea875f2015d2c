"""The three files that make a model: its structure, its products and its initial conditions."""
