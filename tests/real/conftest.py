import os
from functools import partial
from pathlib import Path

import pytest

from scripts.results.samples import find_sample


@pytest.fixture(scope="session")
def sample():
    """Without SWELLMARK_SAMPLES these tests are skipped. With it, a missing sample fails."""
    folder = os.environ.get("SWELLMARK_SAMPLES")
    if not folder:
        pytest.skip("SWELLMARK_SAMPLES is not set")
    return partial(find_sample, Path(folder))
