"""Reads .xlsx, .xls and .ods workbooks. The way in is `reading.read_workbook`, which needs the `excel` extra."""
