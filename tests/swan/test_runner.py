"""The runner against stand-ins for SWAN: shell scripts that leave what it would."""

import re
from contextlib import suppress

import numpy as np
import psutil
import pytest

from swellmark.swan.case import CaseFailedError, DirectionalSpectra, SwanCase, SwanSetup, WindForcing
from swellmark.swan.input_files import write_case
from swellmark.swan.runner import run_case
from swellmark.util.errors import InputError
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.waves import SeaStates

GRID = Bathymetry(43 + np.arange(4) / 10, -4 + np.arange(5) / 10, np.arange(4.0)[:, None] * np.full(5, 10))
NEST = GRID.resample_box(-3.9, 43.1, -3.8, 43.2, (0.05, 0.05))
POINTS = Locations(np.array([43.15, 43.25]), np.array([356.15, -3.7]), ("quay'\nSTOP $(x)", "roads"))
NODES = Locations(np.full(2, 43.3), np.array([-4, -3.6]))
SETUP, CASE = (
    SwanSetup((GRID,), POINTS),
    SwanCase(SeaStates(np.array([2.0]), np.array([10.0]), np.array([350.0]))),
)
HEADER = "echo '% Xp Hsig Tm01 TPsmoo Dir' > points.tab; touch norm_end"
GOOD = f"{HEADER}; echo 0 1.5 7 9 360 0 -9 -9 -9 -999 >> points.tab"


@pytest.fixture
def run(tmp_path):
    def with_script(script, setup=SETUP, timeout_s=60):
        program = tmp_path / "my swan; $(x)"
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        return run_case(program, setup, CASE, tmp_path / "case 'one'", timeout_s)

    return with_script


def test_a_table_is_read_by_its_header_and_a_dry_point_is_missing(run):
    points = run(GOOD).points
    assert [values[0] for values in vars(points).values()] == [1.5, 9, 0, 7]
    assert np.isnan([values[1] for values in vars(points).values()]).all()


@pytest.mark.parametrize(("share", "converged"), [("99.50", True), ("97.10", False)])
def test_running_out_of_iterations_is_told(run, share, converged):
    line = f"accuracy OK in  {share} % of wet grid points ( 99.50 % required)"
    assert run(f"{GOOD}; echo '{line}' > PRINT").converged is converged


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo 'Terminating error: no bottom   ' > Errfile", "Terminating error: no bottom$"),
        (f"{GOOD}; echo 'Error: no wind' > Errfile", "Error: no wind"),
        ("echo ' ** Severe error: bad grid' > PRINT", "Severe error: bad grid"),
        (f"{GOOD}; echo 'out of memory' >&2; exit 3", "status 3.*out of memory"),
        ("kill -9 $$", "signal 9"),
        ("true", "no message"),
        ("touch norm_end", "no table"),
        (f"{HEADER}; echo 0 1 7 9 0 >> points.tab", "5 values"),
        (f"{HEADER}; echo '0 **** 7 9 0 0 1 7 9 0' >> points.tab", "not a number"),
        (f"{HEADER}; echo 0 NaN 7 9 0 0 1 7 9 0 >> points.tab", "broke down"),
    ],
)
def test_a_failure_has_its_own_message_and_an_earlier_result_is_not_used(run, script, message):
    run(GOOD)
    with pytest.raises(CaseFailedError, match=message):
        run(script)
    assert run(GOOD).points.hs[0] == 1.5


def test_a_hang_ends_with_its_children(run, tmp_path):
    with pytest.raises(CaseFailedError, match=r"within 0\.7 s"):
        run(f"sleep 60 & echo $! $$ > '{tmp_path}/pids'; wait", timeout_s=0.7)
    for pid in (tmp_path / "pids").read_text().split():
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(pid))
            for _ in range(100):
                with suppress(psutil.TimeoutExpired):
                    if process.status() != psutil.STATUS_ZOMBIE:
                        process.wait(0.05)
            assert process.status() == psutil.STATUS_ZOMBIE


def test_a_missing_or_unusable_executable_is_explained(tmp_path):
    program = tmp_path / "swan.exe"
    with pytest.raises(InputError, match=r"was not found.*built-in model"):
        run_case(program, SETUP, CASE, tmp_path, 9)
    program.write_text("not a program")
    with pytest.raises(InputError, match="not an executable"):
        run_case(program, SETUP, CASE, tmp_path, 9)
    program.chmod(0o755)
    with pytest.raises(InputError, match="cannot be started"):
        run_case(program, SETUP, CASE, tmp_path, 9)


def test_a_point_takes_its_waves_from_the_nest_that_holds_it(run):
    script = f"""{HEADER}
    if grep -q NESTOUT INPUT; then echo 0 2 7 9 0 >> points.tab; seq 80 > grid.dat; touch nest1.spc
    else ls $(grep BOUNDNEST INPUT | cut -d"'" -f2) && echo 0 1 7 9 0 >> points.tab; seq 36 > grid.dat; fi"""
    result = run(script, SwanSetup((GRID, NEST), POINTS, whole_grids=True))
    assert result.points.hs.tolist() == [1, 2]
    assert result.grids[0].hs[1, 0] == 6
    assert result.grids[1].tp[0, 1] == 11


def test_names_never_reach_the_input(tmp_path):
    for folder in write_case(SwanSetup((GRID, NEST), POINTS), CASE, tmp_path / "quay"):
        assert not any(re.search("quay|roads", path.read_text()) for path in folder.iterdir())
    assert np.loadtxt(tmp_path / "quay/nest1/points.xy") == pytest.approx([-3.85, 43.15])
    assert np.loadtxt(tmp_path / "quay/main/bottom.dat")[1:-1, 1].tolist() == [-9, 10, 20, 30]


def test_the_north_side_runs_from_east_to_west(tmp_path):
    sea = SeaStates(np.array([1.0, 3]), np.array([8.0, 12]), np.array([-10.0, 10]))
    text = (write_case(SwanSetup((GRID,), POINTS, NODES), SwanCase(sea), tmp_path)[0] / "INPUT").read_text()
    stations = re.search(r"NORTH CCW VARIABLE PAR(.*?)BOUND", text, re.DOTALL)[1].replace("&", "").split()
    assert np.array(stations, float) == pytest.approx([0, 3, 12, 10, 25, 0.4, 1, 8, 350, 25], abs=1e-3)
    assert "SOUTH" not in text


def test_spectra_are_rescaled_and_their_directions_sorted_with_their_data(tmp_path):
    density = np.zeros((1, 3, 4))
    density[0, 1, 0] = 1
    spectra = DirectionalSpectra(np.array([0.05, 0.1, 0.15]), np.array([180.0, 270, 360, 90]), density)
    folder = write_case(SETUP, SwanCase(spectra.scaled_to(np.array([2.0]))), tmp_path)[0]
    head, body = (folder / "north0.spc").read_text().split("FACTOR")
    assert [float(word) for word in head.split("NDIR")[1].split()[1:5]] == [0, 90, 180, 270]
    factor, *levels = map(float, body.split())
    assert np.flatnonzero(levels).tolist() == [6]
    assert 4 * np.sqrt(sum(levels) * factor * 0.05 * 90) == pytest.approx(2)


def test_a_west_wind_blows_east(tmp_path):
    case = SwanCase(CASE.boundary, WindForcing(np.array([10.0, 20]), np.full(2, 270.0)))
    folder = write_case(SwanSetup((GRID,), POINTS, wind_nodes=NODES), case, tmp_path)[0]
    east, north = np.split(np.loadtxt(folder / "wind.dat"), 2)
    assert east[-2, [1, 3, 5]] == pytest.approx([10, 15, 20])
    assert not north.any()
    assert "OFF QUAD" not in (folder / "INPUT").read_text()


def test_a_gap_fails_its_case_and_a_wrong_setup_is_the_users_to_mend(tmp_path):
    gap = np.array([np.nan])
    for case in (SwanCase(SeaStates(gap, gap, gap)), SwanCase(CASE.boundary, WindForcing(gap, gap))):
        with pytest.raises(CaseFailedError, match="gap"):
            write_case(SETUP, case, tmp_path)
    with pytest.raises(InputError, match="2 boundary nodes"):
        write_case(SwanSetup((GRID,), POINTS, NODES), CASE, tmp_path)
    with pytest.raises(InputError, match="not inside"):
        SwanSetup((NEST, GRID), POINTS)
    with pytest.raises(InputError, match=r"roads .* off the grid"):
        SwanSetup((NEST,), POINTS)
