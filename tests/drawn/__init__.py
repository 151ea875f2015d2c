"""Whole set-ups drawn at random, and the questions on which every command must agree."""
