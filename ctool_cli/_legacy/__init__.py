"""Other programs' folders, and their quirks."""
