"""The container files are linted and validated. No Docker engine has run them."""

import json
import subprocess
from importlib.resources import files
from pathlib import Path

from typer.main import get_command

from swellmark.cli.main import app
from tests.harness import PROGRAM

DOCKER = Path(__file__).parents[2] / "docker"


def compose(**variables):
    # The package's own wrapper always exits with 0.
    command = [
        files("compose") / "docker-compose",
        "--env-file",
        "/dev/null",
        "--profile",
        "celery",
        "config",
    ]
    return subprocess.run(
        [*command, "--format", "json"], cwd=DOCKER, env=variables, capture_output=True, text=True
    )


def test_the_image_passes_its_linter_and_does_not_run_as_root():
    subprocess.run([PROGRAM.with_name("hadolint"), DOCKER / "Dockerfile"], check=True)
    assert "\nUSER 1000\n" in (DOCKER / "Dockerfile").read_text().rpartition("FROM")[2]


def test_there_is_no_default_password():
    refused = compose()
    assert (refused.returncode != 0, "DATABASE_PASSWORD" in refused.stderr) == (True, True)


def test_every_service_has_a_health_check_a_volume_and_a_command_that_exists():
    services = json.loads(compose(DATABASE_PASSWORD="one", REDIS_PASSWORD="two").stdout)["services"]
    assert set(services) == {"postgis", "airflow", "portal", "redis", "worker"}
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert service["volumes"]
        assert {port["host_ip"] for port in service.get("ports", [])} <= {"127.0.0.1"}
        if service["image"] == "swellmark":
            name, *arguments = service["command"]
            get_command(app).commands[name].make_context(name, arguments)
    assert services["worker"]["environment"]["SWELLMARK_BROKER_URL"] == "redis://:two@redis:6379/0"
    without_celery = json.loads(compose(DATABASE_PASSWORD="one").stdout)["services"]["airflow"]
    assert without_celery["environment"]["SWELLMARK_BROKER_URL"] == ""
