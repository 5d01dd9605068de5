"""The examples at the end of each command's help."""

import typer

# Each command's examples, as the arguments that follow its name.
EXAMPLES = {
    "demo": ["--serve"],
    "init": ["--region -162,18,-154,23"],
    "fetch": ["--dry-run", "ndbc --since 2024-01-01"],
    "inspect": ["buoy.xlsx --timezone Europe/Madrid"],
    "ingest": [
        "altimeter/ ndbc/",
        "buoy.csv --station bilbao --lat 43.64 --lon -3.05",
        "era5.nc --hindcast era5",
    ],
    "withdraw": ["--station bilbao buoy.csv"],
    "qc": [""],
    "calibrate": ["--min-offshore-km 20"],
    "correct": ["--hindcast era5 --objective extremes"],
    "spatial": ["era5"],
    "publish": ["--version 2026.2"],
    "update": [""],
    "status": ["--json"],
    "doctor": ["--quick"],
    "sql": ['"select mission, origin, slope, intercept from waves.calibration" --csv'],
    "serve": ["--port 8001"],
    "up": ["--airflow-port 8081"],
    "trigger": ["ingest_buoys --param since=2024-01-01", "six_monthly_update --wait"],
    "worker": ["--airflow-url http://control.example.org:8080"],
    "dags": [""],
    "fit": ["era5.nc buoy.csv --out fit.json --report report.html"],
    "apply": ["fit.json era5.nc --out corrected.csv"],
    "assess": ["era5.nc buoy.csv --variable tp"],
    "stats": [
        "corrected.nc --window 1.5,24 --window 2,12,tp=10 --report site.html --out site.xlsx",
        "era5.nc --fit fit.json --depth 20 --return-periods 1,25,100",
        "--study port --point mouth --json",
    ],
    "downscale init": ["port.toml --bathymetry gebco.nc --forcing corrected.csv --point mouth=43.49,-3.76"],
    "downscale run": ["port.toml"],
    "downscale select": ["corrected.csv --cases 200 --out cases.csv"],
    "downscale reconstruct": ["corrected.csv results.csv --out coast.csv"],
    "downscale series": ["port/library.nc --lat 43.48 --lon -3.76 --out mouth.csv"],
    "export altimeter": [
        "--box -160,19,-156,23 --since 2020-01-01 --until 2020-12-31 --out oahu.parquet",
        "--release https://waves.example.org --mission jason-3 --box 175,-40,-175,-30 --out kermadec.csv",
    ],
    "export series": ["--lat 43.5 --lon -3.75 --hindcast era5 --out node.csv"],
    "export buoy": ["51202 --since 2020-01-01 --out mokapu.nc"],
    "releases list": [""],
    "releases verify": ["2026.1 --repair"],
    "releases diff": ["2026.1 2026.2"],
    "releases use": ["2026.1"],
    "releases prune": ["--keep 4"],
    "db start": [""],
    "db stop": [""],
    "db add-user": ["analyst"],
    "db remove-user": ["analyst"],
    "db backup": ["/srv/backups/2026-07"],
    "db restore": ["/srv/backups/2026-07"],
}


def add_examples(app: typer.Typer, prefix: str = "") -> None:
    """End the help of each command with its examples. `prefix` is the name of its group, with a space."""
    for command in app.registered_commands:
        assert command.callback is not None
        name = prefix + (command.name or command.callback.__name__.replace("_", "-"))
        lines = (f"  swellmark {name} {arguments}".rstrip() for arguments in EXAMPLES[name])
        command.epilog = "\n".join(["\b\nFor example:", *lines])  # \b stops the lines being joined
    for group in app.registered_groups:
        assert group.typer_instance is not None
        add_examples(group.typer_instance, f"{group.name} ")
