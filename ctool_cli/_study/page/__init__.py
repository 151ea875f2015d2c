"""The page that a study writes. It needs no network, and every user's text in it is escaped."""
