"""The commands under `swellmark export`, which write a release's records to a file, with no database."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from swellmark.cli.output import AsJson, print_json, print_line
from swellmark.util.formatting import format_count

if TYPE_CHECKING:
    import pyarrow as pa

    from swellmark.api.releases.files import ReleaseFiles

app = typer.Typer(help="Write a release's records as CSV, Parquet or NetCDF.", no_args_is_help=True)

Out = Annotated[
    Path, Option(metavar="FILE", help="The file to write, ending in .csv, .parquet or .nc.", readable=False)
]
Place = Annotated[
    str | None,
    Option(
        "--release",
        metavar="PLACE",
        help="A release's folder or URL, or its version in this home. A home, a portal or a bucket means its "
        "latest release. Default: this home's latest.",
    ),
]
Since = Annotated[str | None, Option(metavar="DATE", help="The first day or time, in UTC.")]
Until = Annotated[
    str | None, Option(metavar="DATE", help="The last day, which is included, or a time, which is not.")
]
Flagged = Annotated[bool, Option("--flagged", help="Also give the records whose wave height is not good.")]


@app.command()
def altimeter(
    out: Out,
    box: Annotated[
        str | None,
        Option(metavar="W,S,E,N", help="In degrees. W > E crosses the date line. Default: the globe."),
    ] = None,
    since: Since = None,
    until: Until = None,
    mission: Annotated[
        list[str] | None,
        Option("--mission", "--missions", metavar="NAME", help="Repeated, or with commas. Default: all."),
    ] = None,
    flagged: Flagged = False,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Export the altimeter records in a box and a period, in time order."""
    from swellmark.api.releases import columns
    from swellmark.api.releases.altimeter import AltimeterRecords
    from swellmark.api.releases.selection import parse_selection
    from swellmark.api.releases.sorting import stream_in_time_order

    selection = parse_selection(since, until, box)
    files = _find_release(place, out)
    records = AltimeterRecords(files)
    missions = records.resolve_missions(",".join(mission) if mission else None)
    # The temporary folder may be in memory, so the sorting is done beside the result.
    batches = stream_in_time_order(records.read_batches(selection, missions, flagged), out.resolve().parent)
    _write(files, "Altimeter records", columns.ALTIMETER, batches, out, as_json)


@app.command()
def series(
    out: Out,
    lat: Annotated[float, Option(help="The place's latitude in degrees; south is negative.")],
    lon: Annotated[float, Option(help="The place's longitude in degrees; west is negative.")],
    hindcast: Annotated[
        str | None, Option(metavar="NAME", help="The hindcast. It is needed if several have a node in reach.")
    ] = None,
    since: Since = None,
    until: Until = None,
    within_km: Annotated[
        float | None, Option(help="A node that is farther is no answer. Default: 100.")
    ] = None,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Export the raw and corrected series of the hindcast node that is nearest to a place."""
    from swellmark.api.releases.hindcasts import WITHIN_KM, HindcastNodes
    from swellmark.api.releases.selection import check_position, parse_selection

    selection = parse_selection(since, until)
    position = check_position(lat, lon)
    files = _find_release(place, out)
    nodes = HindcastNodes(files)
    node, distance_km = nodes.find_nearest(*position, hindcast, WITHIN_KM if within_km is None else within_km)
    table, warnings = nodes.read(node, selection)
    subject = f"Hindcast {node.hindcast} at {node.name} ({distance_km:.1f} km away)"
    notes = {f"{variable}_warnings": "; ".join(texts) for variable, texts in warnings.items()}
    _write(files, subject, table.schema, [table], out, as_json, notes)


@app.command()
def buoy(
    station: Annotated[str, typer.Argument(help="A buoy that the release is free to pass on.")],
    out: Out,
    since: Since = None,
    until: Until = None,
    flagged: Flagged = False,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Export a buoy's records."""
    from swellmark.api.releases import columns
    from swellmark.api.releases.buoys import BuoyRecords
    from swellmark.api.releases.selection import parse_selection

    selection = parse_selection(since, until)
    files = _find_release(place, out)
    records = BuoyRecords(files)
    name = records.resolve_station(station)
    _write(files, f"Buoy {name}", columns.BUOY, records.read_batches(name, selection, flagged), out, as_json)


def _find_release(place: str | None, out: Path) -> "ReleaseFiles":
    """Check the output's path, and then find the release."""
    from swellmark.api.releases.files import find_release, locate_releases_of_home
    from swellmark.api.releases.table_files import check_export_path
    from swellmark.config.home import Home

    check_export_path(out)
    home = Home.from_environment().path
    if place and "/" not in place and not Path(place).expanduser().exists():
        return find_release(f"{locate_releases_of_home(home)}/{place}")
    return find_release(place or home)


def _write(
    files: "ReleaseFiles",
    subject: str,
    schema: "pa.Schema",
    batches: Iterable["pa.Table"],
    out: Path,
    as_json: bool,
    notes: dict[str, str] | None = None,
) -> None:
    """Write the records, and report how many. `notes` are further attributes of the file."""
    from swellmark.api.releases.table_files import Export, write_export

    title = f"{subject} of release {files.version}"
    attributes = {"title": title, "release": files.version, "comment": files.notice} | (notes or {})
    records = write_export(Export(schema, batches, attributes), out)
    if as_json:
        print_json({"out": str(out), "release": files.version, "records": records, "notice": files.notice})
        return
    print_line(f"{title}: wrote {format_count(records, 'record')} to {out}.")
    if files.notice:
        print_line(files.notice)
