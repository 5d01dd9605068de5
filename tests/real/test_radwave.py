"""RADWave, a reader of IMOS's files, in the environment that `make test-slow` makes for it."""

import subprocess
from pathlib import Path

import pandas as pd
import pytest

PYTHON = Path(__file__).parents[2] / ".peers/radwave/bin/python"
READING = """
import sys, RADWave
waves = RADWave.waveAnalysis(
    altimeterURL=sys.argv[1], bbox=[356, 357, 43, 45], stime=[1985, 1, 1], etime=[2030, 1, 1]
)
waves.processAltimeterData(max_qc=1, altimeter_pick="all", saveCSV=sys.argv[2])
"""


@pytest.mark.slow
def test_radwave_reads_our_cells_as_it_reads_imoss(swellmark, sample, tmp_path):
    def read(folder):
        (tmp_path / "list.txt").write_text(
            "".join(f"{path}\n" for path in sorted(folder.rglob("*DM00.nc"), key=lambda path: path.name))
        )
        subprocess.run([PYTHON, "-c", READING, tmp_path / "list.txt", tmp_path / "read.csv"], check=True)
        return pd.read_csv(tmp_path / "read.csv", sep=r"\s+")

    swellmark("ingest", theirs := sample("altimeter/imos/biscay"))
    swellmark("publish")
    ours = read(swellmark.latest)
    assert len(ours) > 1000
    pd.testing.assert_frame_equal(ours, read(theirs), atol=1e-6)
