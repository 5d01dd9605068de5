"""A synthetic plane beach that faces north, and studies of it."""

import numpy as np

from swellmark.demo import formats
from tests.synthetic import table, times

LAT, LON = 45.4 + np.arange(-2, 13) / 200, -25.6 + np.arange(21) / 100
QUAY = '{ name = "quay", lat = 45.41, lon = -25.5 }'


def offshore(count=400, seed=0):
    """Random sea states from within 40° of north."""
    random = np.random.default_rng(seed)
    hs, tp = random.uniform(0.5, 4, count).round(2), random.uniform(7, 13, count).round(1)
    return {"hs": hs, "tp": tp, "dir": random.uniform(-40, 40, count).round() % 360}


def write_study(folder, sea=None, elevation=None, **keys):
    """Write a study with its bathymetry and forcing. Each key replaces a line, and None leaves it out."""
    sea = sea or offshore()
    slope = -1000 * (LAT[:, None] - 45.4) + 0 * LON  # 10 m deep at the quay
    formats.write_bathymetry(folder / "bed.nc", LAT, LON, slope if elevation is None else elevation(slope))
    table(folder / "sea.csv", times("2020-01-01", sea["hs"].size), **sea)
    lines = {
        "bathymetry": '{ file = "bed.nc" }',
        "boundary": '[{ file = "sea.csv" }]',
        "points": f"[{QUAY}]",
        "cases": "{ count = 40 }",
    } | keys
    path = folder / "beach.toml"
    path.write_text("".join(f"{key} = {value}\n" for key, value in lines.items() if value))
    return path


def stand_in(folder, first=""):
    """Write a script that stands in for SWAN, and return the keys of a study that runs it.

    It notes each run in `runs.txt`, runs the shell line `first`, and halves the boundary's Hs.
    """
    program = folder / "swan.sh"
    program.write_text(
        f"""#!/bin/sh
        set -- $(grep -m 1 'CONSTANT PAR' INPUT | cut -d' ' -f7-9)
        echo "$1" >> '{folder}/runs.txt'
        {first}
        echo '% Hsig TPsmoo Dir Tm01' > points.tab
        echo "$@" | awk '{{ print $1 / 2, $2, $3, 0.8 * $2 }}' >> points.tab
        echo 'accuracy OK in 100.00 % of wet grid points ( 99.50 % required)' > PRINT
        touch norm_end"""
    )
    program.chmod(0o755)
    return {"model": '"swan"', "swan": '{ executable = "swan.sh", timeout_s = 60 }'}
