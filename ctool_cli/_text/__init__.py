"""Bytes, lines, cells, dates, tables, paths and safe writing. Knows nothing of soil."""
