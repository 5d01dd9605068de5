"""SHA-256 of files and of values, by which unchanged work is recognised."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np


def hash_file(path: Path) -> str:
    """Return the SHA-256 of a file's bytes, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_values(*parts: Any) -> str:
    """Return one SHA-256, in hexadecimal, of numpy arrays and of values that JSON can hold.

    Any other object counts by its `str`. The results are stored in the database, so the encoding is fixed.
    """
    sha256 = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            data = part.tobytes()
        else:
            data = json.dumps(part, sort_keys=True, default=str).encode()
        # The length marks where a part ends, so that moving a boundary changes the hash.
        sha256.update(len(data).to_bytes(8) + data)
    return sha256.hexdigest()
