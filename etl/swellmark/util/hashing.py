"""SHA-256 of files and of values, by which unchanged work is recognised."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_values(*parts: Any) -> str:
    """Of arrays, and of whatever JSON can hold."""
    hashed = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        data = part.tobytes() if is_array else json.dumps(part, sort_keys=True, default=str).encode()
        hashed.update(len(data).to_bytes(8) + data)
    return hashed.hexdigest()
