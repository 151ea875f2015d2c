"""What tells workbooks apart: the first bytes of their formats, and the kinds that ctool writes."""

ZIP = b"PK\x03\x04"
"""The start of an .xlsx or .ods file."""
OLE = b"\xd0\xcf\x11\xe0"
"""The start of an .xls file."""
SIGNATURE_BYTES = 4
"""The length of either start."""

TABLE = "table"
"""The kind of workbook that has one sheet, named as the file."""
STUDY = "study"
"""The kind of workbook that has a study's results."""
