"""One module for each file format. Its `read` fills in a `RawNetwork`."""
