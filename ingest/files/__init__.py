"""Files of readings, one module a format."""

from ingest.files.parsed import Parsed, ReadOptions, Run, Shot
from ingest.files.reader import MOST_FILE_BYTES, read_file

__all__ = ["MOST_FILE_BYTES", "Parsed", "ReadOptions", "Run", "Shot", "read_file"]
