"""Print one Fortran source that includes the given files, so that they compile as one unit."""

import sys
import zlib
from pathlib import Path

for path in map(Path, sys.argv[1:]):
    # The checksum makes the build notice a change in an included file.
    print(f"include '{path.name}' ! {zlib.crc32(path.read_bytes()):08x}")
