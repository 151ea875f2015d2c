"""A soil report as it comes: the tables `fields` and `observed`, which `study`, `batch` and `fit` all read."""
