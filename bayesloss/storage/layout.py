"""What the writer and the reader of a study must agree on."""

import zlib
from collections.abc import Mapping
from typing import Any

FORMAT = "bayesloss study"
VERSION = 1
FILE_NAME = "study.nc"
DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail", "divergences", "draws")


def checksum(root: Mapping[str, Any], claims: Mapping[str, Any]) -> str:
    """Of the attributes that hold text. HDF5 guards every array with a checksum, but not these."""
    texts = (root["options"], root["versions"], claims["name"], claims["notes"])
    return f"{zlib.crc32('\n'.join(texts).encode()):08x}"
