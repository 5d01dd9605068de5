"""The `swellmark` command, and its exit statuses."""

import atexit
import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from swellmark.cli import (
    corrections,
    database,
    demo,
    downscale,
    export,
    fetch,
    ingest,
    inspection,
    maintenance,
    releases,
    services,
    statistics,
    steps,
)
from swellmark.cli.examples import add_examples
from swellmark.cli.output import EXIT_FAILURE, EXIT_USAGE
from swellmark.util.errors import InputError, ServiceError, describe_os_error
from swellmark.util.formatting import escape_unprintable
from swellmark.util.installation import software_version
from swellmark.util.progress import log_to_standard_error

_OBJECTS_BETWEEN_COLLECTIONS = 20_000

app = typer.Typer(
    help="Calibrated ocean-wave data, kept current. Try `swellmark demo` first.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    database.init,
    fetch.fetch,
    inspection.inspect,
    ingest.ingest,
    ingest.withdraw,
    steps.qc,
    steps.calibrate,
    steps.correct,
    steps.spatial,
    steps.publish,
    steps.update,
    ingest.status,
    maintenance.doctor,
    database.sql,
    services.serve,
    services.up,
    services.trigger,
    services.worker,
    services.dags,
    corrections.fit,
    corrections.apply,
    corrections.assess,
    statistics.stats,
):
    app.command()(command)
database.app.command()(maintenance.backup)
database.app.command()(maintenance.restore)
app.add_typer(downscale.app, name="downscale")
app.add_typer(export.app, name="export")
app.add_typer(releases.app, name="releases")
app.add_typer(database.app, name="db")
add_examples(app)


def _print_version(requested: bool) -> None:
    if requested:
        print(f"swellmark {software_version()}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line, and turn the errors that users can mend into a message and an exit status."""
    # Our parallelism is by process, and the matrices are small: more threads only compete.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Imports make many objects and no garbage. Searching them, also at the exit, takes a quarter of a start.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # Leaving by an exception lets the cleanup run. A shell reports a signal as 128 plus its number.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a station's name may not fit the locale
    log_to_standard_error()
    try:
        app(prog_name="swellmark")
    except InputError as error:
        _exit_with_error(str(error), EXIT_USAGE)
    except ServiceError as error:
        _exit_with_error(str(error), EXIT_FAILURE)
    except OSError as error:
        _exit_with_error(describe_os_error(error), EXIT_FAILURE)


def _exit_with_error(message: str, status: int) -> None:
    print(f"error: {escape_unprintable(message)}", file=sys.stderr)
    sys.exit(status)
