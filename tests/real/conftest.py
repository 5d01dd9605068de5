import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def sample():
    """Without SWELLMARK_SAMPLES these tests are skipped. With it, a missing sample fails."""
    folder = os.environ.get("SWELLMARK_SAMPLES")
    if not folder:
        pytest.skip("SWELLMARK_SAMPLES is not set")

    def find(pattern):
        found = list(Path(folder).glob(pattern))
        assert len(found) == 1, f"expected one sample {pattern} in {folder}"
        return found[0]

    return find
