"""Scenarios that the table `management` gives in part, as studies did before there was a table `changes`.

Their rules are in docs/management.md. Nothing else knows them: this package hands on each year's whole rows.
"""
