"""Start a DAG's run, through the API of the Airflow that `swellmark up` runs."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import requests

from swellmark.hosting.airflow_setup import ADMIN_USER, AirflowSetup
from swellmark.util.errors import InputError, ServiceError

_TIMEOUT_S = 60


@dataclass(frozen=True)
class AirflowClient:
    """Calls the API of a home's Airflow, as its administrator."""

    setup: AirflowSetup

    def start_run(self, dag_id: str, parameters: dict[str, Any]) -> str:
        """Queue a run of a DAG, and return the run's id."""
        run = self._call(f"dags/{dag_id}/dagRuns", {"logical_date": None, "conf": parameters})
        return str(run["dag_run_id"])

    def parse_parameters(self, dag_id: str, assignments: Sequence[str]) -> dict[str, Any]:
        """Turn each NAME=VALUE into a parameter of the DAG, of the type that the DAG declares."""
        declared = self._call(f"dags/{dag_id}/details")["params"] if assignments else {}
        parameters = {}
        for assignment in assignments:
            name, equals, text = assignment.partition("=")
            if not equals or name not in declared:
                raise InputError(
                    f"{dag_id} takes no --param {assignment}; "
                    f"give NAME=VALUE, with one of {', '.join(declared)}"
                )
            parameters[name] = _parse_value(name, text, declared[name]["schema"]["type"])
        return parameters

    def _call(self, path: str, body: dict[str, Any] | None = None) -> Any:
        """Log in, and then get a path of the API, or post `body` to it."""
        login = {"username": ADMIN_USER, "password": self.setup.password}
        token = self._request("auth/token", login)["access_token"]
        return self._request(f"api/v2/{path}", body, {"Authorization": f"Bearer {token}"})

    def _request(self, path: str, body: dict[str, Any] | None, headers: dict[str, str] | None = None) -> Any:
        try:
            url = self.setup.address_file.read_text("utf-8").strip()
        except FileNotFoundError:
            raise ServiceError(
                f"`swellmark up` is not running in {self.setup.home.path}; run this where it is"
            ) from None
        with requests.Session() as session:
            session.trust_env = False  # a proxy cannot reach our loopback
            method = "GET" if body is None else "POST"
            try:
                response = session.request(
                    method, f"{url}/{path}", json=body, headers=headers, timeout=_TIMEOUT_S
                )
            except requests.RequestException:
                raise ServiceError(
                    f"Airflow does not answer at {url}; check that `swellmark up` runs"
                ) from None
        if response.status_code == requests.codes.bad_request:
            reason = str(response.json()["detail"]).partition("\n")[0]
            raise InputError(f"Airflow refused the run: {reason}; correct that")
        if response.status_code == requests.codes.not_found:
            raise ServiceError("Airflow has not read the DAGs yet; try again in a minute")
        if not response.ok:
            raise ServiceError(
                f"Airflow answered {response.status_code} {response.reason}; "
                f"see {self.setup.folder / 'services'}"
            )
        return response.json()


def _parse_value(name: str, text: str, json_types: str | list[str]) -> Any:
    """Parse a parameter: a list has commas between its items, and text stays text even if it is a number."""
    if "array" in json_types:
        return text.split(",")
    if "string" in json_types:
        return text
    try:
        return json.loads(text.lower())
    except ValueError:
        expected = "true or false" if "boolean" in json_types else "a number"
        raise InputError(f"--param {name} cannot be {text!r}; give {expected}") from None
