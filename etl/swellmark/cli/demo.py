"""The command `swellmark demo`."""

import json
import os
import shlex
import shutil
import sys
import threading
import webbrowser
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from platformdirs import user_data_path
from typer import Option

from swellmark.cli.output import AsJson, print_line, print_table
from swellmark.cli.services import PORTAL_PORT, Port, run_portal
from swellmark.cli.step_json import release_to_json
from swellmark.cli.summaries import print_release
from swellmark.config.home import Home
from swellmark.util.formatting import to_jsonable
from swellmark.util.sockets import LOOPBACK, listen

if TYPE_CHECKING:
    from swellmark.demo.run import DemoResult

_SUGGESTED_COMMANDS = (
    "serve",
    "status",
    'sql "select mission, slope, intercept, matchups from waves.calibration where applied"',
    'sql "select node, max(hs_raw), max(hs) from waves.hindcast group by node"',
    "stats --point east --window 1.5,12",
    "db stop",
)


def demo(
    home: Annotated[
        Path | None, Option(help="An empty folder to work in. Default: swellmark-demo in your data folder.")
    ] = None,
    serve: Annotated[bool, Option("--serve", help="Then open the portal on its data.")] = False,
    port: Port = PORTAL_PORT,
    as_json: AsJson = False,
) -> None:
    """Run the whole job on a synthetic ocean with planted errors, in a home and a database of its own."""
    from swellmark.demo.run import run_demo

    if serve:
        listen(LOOPBACK, port, "--port").close()  # a busy port is refused before the work, not after it
    result = run_demo(home or user_data_path("swellmark-demo"))
    if as_json:
        fields = asdict(result) | {"release": release_to_json(result.release)}
        print(json.dumps(to_jsonable(fields)))  # on one line, as the portal's address may follow
    else:
        _print_demo(result)
    if serve:
        _serve(Home(Path(result.home)), port, as_json)


def _serve(home: Home, port: int, as_json: bool) -> None:
    """Serve the portal on the demo's home until it is interrupted, and then stop the database."""
    from swellmark.db.admin.server import PrivateServer

    def open_browser(url: str) -> None:
        has_screen = sys.platform == "darwin" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if has_screen and sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    try:
        run_portal(home, LOOPBACK, port, as_json, open_browser)
    finally:
        PrivateServer(home.database).stop()


def _print_demo(result: "DemoResult") -> None:
    """Print the planted errors beside the recovered ones, and some commands to try next."""
    print_line()
    print_line(result.notice)
    print_line(
        f"{result.records:,} records from {result.files} files went in. These errors were planted in them:"
    )
    print_line()
    print_table(result.recovered, "quantity planted recovered")
    print_line()
    rmse_change = f"from {result.rmse_raw:.2f} to {result.rmse_held_out:.2f} m"
    print_line(f"On held-out years the hindcast's RMSE falls {rmse_change}.")
    before, after = result.climate["before"], result.climate["after"]
    print_line(
        f"Calibrated in space, its monthly means at held-out buoys err by {after:.1%}, not {before:.1%}."
    )
    heights = " and ".join(f"{point['hs_mean']:.2f} m to the {point['point']}" for point in result.coast)
    print_line(f"Downscaled to a synthetic island, the mean Hs is {heights}.")
    print_release(result.release)
    print_line(f"The harbour's return levels, weather windows and power are in {result.site_report}")
    print_line()
    _print_next_steps(result.home)


def _print_next_steps(home: str) -> None:
    print_line("Try next:")
    print_line(f"  export SWELLMARK_HOME={shlex.quote(home)}")
    if os.environ.get("SWELLMARK_DATABASE_URL"):
        print_line("  unset SWELLMARK_DATABASE_URL")
    program = "swellmark" if shutil.which("swellmark") else shlex.quote(sys.argv[0])
    for arguments in _SUGGESTED_COMMANDS:
        print_line(f"  {program} {arguments}")
    print_line(f"For your own files, unset SWELLMARK_HOME again and see `{program} ingest --help`.")
