"""The largest input that is accepted. docs/instances.md states the same figures."""

from mrlp.files import reading

FILE_BYTES = reading.FILE_BYTES
MACHINES = 4_000  # the kernels keep a machine's number in 12 bits
PRODUCTS = 100_000
ROUTE_LENGTH = 10_000
FLOWS = 2_000_000  # route steps and pairwise flows together
BLOCKED = 1_000
NAME_LENGTH = 200
# Spreadsheets. A workbook must also stay within FILE_BYTES when unpacked.
TABLE_ROWS = reading.TABLE_ROWS
TABLE_COLUMNS = 16_384
TABLE_CELLS = reading.TABLE_CELLS
WORKBOOK_PARTS = 2_000
# Sizes and amounts in this range can neither overflow nor vanish in any objective.
LARGEST_NUMBER = 1e15
SMALLEST_NUMBER = 1e-15

check_count = reading.check_count
