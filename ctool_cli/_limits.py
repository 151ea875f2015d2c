"""Sizes beyond which input is refused. All lie far above real use; docs/input.md lists them."""

FILE_BYTES = 64 * 2**20  # The size of a file that is read whole.
KEY_FILE_LINES = 250_000  # The lines of a file of keys and values.
TABLE_LINES = 2_000_000  # The lines of a table that is read whole.
WORKBOOK_BYTES = 200 * 2**20  # The size of a workbook when it is unpacked.
WORKBOOK_CELLS = 10_000_000  # The cells of a workbook, from the first to the last in use on each sheet.
SHEET_ROWS = 1_048_576  # The rows of a sheet that is written, which is all that Excel holds.
LINE_LENGTH = 10_000  # The characters of a line.
RUNS = 10_000  # The runs of a control file.
POOLS = 200  # The pools of a structure.
COMPARTMENTS = 500  # The pools and sub-pools of a model together.
PRODUCTS = 1_000  # The products of an added-matter file.
VALUES = 2_000  # The names in a structure's [Values].
YEAR = 99_999  # The number of a year, before or after year 0.
STEPS = 4_000_000  # The steps of one run.
TOTAL_STEPS = 40_000_000  # The steps of all the runs of a control file.
SUPPLIES = 5_000_000  # The supplies of a run, with each repeat of an average year counted.
OUTPUT_NUMBERS = 40_000_000  # The numbers in a run's table of all pools.
MAGNITUDE = 1e30  # The size of any number, positive or negative.
FORMULA_LENGTH = 1_000  # The characters of a formula.
FORMULA_DEPTH = 40  # The levels of nesting in a formula.
EXPONENT = 1_000  # The size of an exponent in a formula, positive or negative.
FIELD_NAME = 200  # The bytes of a name in a batch's tables, such as a field's.
DISTINCT_KEYS = 5_000  # The different keys and unknown headings in one file.
TITLE_LINES = 50  # The lines of titles above a table.
FAULTS = 500  # The faults that are collected before reading stops.
MESSAGES = 100  # The warnings that are shown for one file.
