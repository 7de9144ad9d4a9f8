"""How much a file may hold. Ten years of one-minute rows with 30 signals fit in one text file."""

MIB = 2**20

TEXT_BYTES = 2048 * MIB
WORKBOOK_BYTES = 128 * MIB
MARKUP_BYTES = 32 * MIB
UNPACKED_BYTES = 512 * MIB  # of a workbook, a zip or a gzip file
LINE_BYTES = MIB
LINE_TOO_LONG = "a line is longer than the limit of 1 MiB: is this a table?"
LINES = 40_000_000
BLANK_LINES = 1_000_000  # in stretches among the rows; those at the end are only cut off
COLUMNS = 2000
TEXT_CELLS = 250_000_000  # lines times the columns that are used
WORKBOOK_CELLS = 20_000_000
WORKBOOK_MEMORY = 2048 * MIB
WORKBOOK_SECONDS = 180
SHEETS = 400
