"""How much a file may ask of the reader. Each limit is far above any network whose reliability can be computed."""

MAX_BYTES = 256 * 2**20  # as stored, and again once decompressed
MAX_LINES = 20_000_000
MAX_CELLS = 50_000_000  # of a table, empty ones included, or attributes of all nodes and links
MAX_DEPTH = 100
MAX_NODES = 5_000_000
MAX_LINKS = 10_000_000
