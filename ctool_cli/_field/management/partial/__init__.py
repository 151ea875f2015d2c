"""Scenarios that the table `management` gives in part, as studies did before there was a table `changes`.

Their rules are in docs/management.md. Nothing else knows them: this package hands on each year's whole rows.

A row is *whole* if it gives a year's crop: with a yield, as plant carbon, or as fallow. Most others are *changes*.
`layers` is the way in. It has rows sorted by `sorting`, and laid by `whole_rows` and then by `cells`.
"""
