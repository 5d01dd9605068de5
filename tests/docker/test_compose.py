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


def test_the_images_pass_their_linter_and_ours_does_not_run_as_root():
    subprocess.run([PROGRAM.with_name("hadolint"), *DOCKER.glob("*Dockerfile")], check=True)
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


def list_services(**variables):
    return json.loads(compose(DATABASE_PASSWORD="one", **variables).stdout)["services"]


def test_the_database_leaves_the_usual_port_free():
    for variables, port in (({}, "15432"), ({"DATABASE_PORT": "6000"}, "6000")):
        assert [mapping["published"] for mapping in list_services(**variables)["postgis"]["ports"]] == [port]


def test_logins_reach_the_services_that_fetch_and_an_unset_one_stays_unset():
    logins = {"CDSAPI_KEY": "a", "EARTHDATA_TOKEN": "b", "COPERNICUSMARINE_SERVICE_PASSWORD": "c"}
    services = list_services(**logins)
    for name in ("airflow", "worker"):
        environment = services[name]["environment"]
        assert environment.items() >= logins.items()
        assert environment.get("AWS_ENDPOINT_URL") is None
        assert str(Path(environment["NETRC"]).parent) in [
            mount["target"] for mount in services[name]["volumes"]
        ]
    assert logins.keys().isdisjoint(services["portal"]["environment"])


def test_each_image_is_built_once_and_nothing_needs_a_recent_engine():
    services = list_services().values()
    assert sorted(service["image"] for service in services if "build" in service) == [
        "swellmark",
        "swellmark-postgis",
    ]
    for service in services:
        assert "start_interval" not in service["healthcheck"]  # it needs Engine 25
        if service["image"].startswith("swellmark"):  # an image of that name in a registry is not ours
            assert service["pull_policy"] in ("build", "never")
