"""What a model is like: the ages of its carbon, and which parameters matter."""
