"""Airflow's configuration for a home, as environment variables.

A variable AIRFLOW__… that is already set wins over ours.
"""

import base64
import json
import os
import secrets
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote, urlencode

from swellmark.config.home import Home
from swellmark.config.settings import Settings
from swellmark.util.errors import ServiceError
from swellmark.util.installation import shipped_folder
from swellmark.util.storage import LocalStoragePath

ADMIN_USER = "admin"
AIRFLOW_COMMAND = (sys.executable, "-m", "airflow")
BROKER_VARIABLE = "SWELLMARK_BROKER_URL"
"""If this environment variable is set, tasks run on Celery workers and not on this machine."""
_AUTH_MANAGER = "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager"
_SECRET_BYTES = {"CORE__FERNET_KEY": 32, "API__SECRET_KEY": 64, "API_AUTH__JWT_SECRET": 64}
_SPARE_TASK_SLOTS = 2  # downloads hardly use a core
_ASYNCPG_PARAMETERS = {"host": "host", "port": "port", "sslmode": "ssl"}
"""The few of libpq's parameters that asyncpg knows, and its names for them."""


@dataclass(frozen=True)
class AirflowSetup:
    """The folder, the secrets and the options of a home's Airflow."""

    home: Home
    settings: Settings

    @property
    def folder(self) -> Path:
        """Airflow's home folder, made on first use."""
        folder = self.home.airflow
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)  # Airflow writes its own copies of the secrets here
        return folder

    @property
    def password_file(self) -> Path:
        """The JSON file that holds each user's password."""
        return self.folder / "passwords.json"

    @property
    def address_file(self) -> Path:
        """The file that holds the URL of Airflow's API, while `swellmark up` runs."""
        return self.folder / "address"

    @property
    def password(self) -> str:
        """The administrator's password, made on first use."""
        passwords = _load_or_create_secrets(self.password_file, {ADMIN_USER: secrets.token_urlsafe(18)})
        return passwords[ADMIN_USER]

    def server_environment(self, database: dict[str, str], url: str) -> dict[str, str]:
        """Build the environment of the API server, the scheduler and the DAG processor.

        `database` holds libpq's parameters for Airflow's own database, and `url` is the API server's.
        """
        new_secrets = {name: _make_secret(size) for name, size in _SECRET_BYTES.items()}
        options = _load_or_create_secrets(self.folder / "secrets.json", new_secrets)
        options |= _database_options(database)
        options |= {
            "CORE__AUTH_MANAGER": _AUTH_MANAGER,
            "CORE__SIMPLE_AUTH_MANAGER_USERS": f"{ADMIN_USER}:admin",
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.password_file),
            "CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "300",
        }
        if not os.environ.get(BROKER_VARIABLE):
            options |= {
                "CORE__EXECUTOR": "LocalExecutor",
                "CORE__PARALLELISM": str(self.settings.process_count + _SPARE_TASK_SLOTS),
            }
        return self._build_environment(options, url)

    def worker_environment(self, url: str) -> dict[str, str]:
        """Build the environment of a Celery worker that reports to the API server at `url`.

        It gets no secret of Airflow's: each task brings its own token.
        """
        options = {"CELERY__WORKER_CONCURRENCY": str(self.settings.process_count)}
        return self._build_environment(options, url)

    def _build_environment(self, options: dict[str, str], url: str) -> dict[str, str]:
        """Add the options that the server and the workers share, and the environment of this process."""
        storage = self.home.storage_root(self.settings.store)
        # If the logs are in a shared folder, the web page can show every worker's.
        logs_parent = storage.path if isinstance(storage, LocalStoragePath) else self.folder
        options = options | {
            "CORE__DAGS_FOLDER": str(shipped_folder("dags")),
            "CORE__LOAD_EXAMPLES": "false",
            "CORE__EXECUTION_API_SERVER_URL": f"{url.rstrip('/')}/execution/",
            "LOGGING__BASE_LOG_FOLDER": str(logs_parent / "logs"),
        }
        if broker := os.environ.get(BROKER_VARIABLE):
            options |= _celery_options(broker)
        defaults = {f"AIRFLOW__{name}": value for name, value in options.items()}
        homes = {"AIRFLOW_HOME": str(self.folder), "SWELLMARK_HOME": str(self.home.path)}
        return defaults | dict(os.environ) | homes


def _make_secret(size_bytes: int) -> str:
    return base64.urlsafe_b64encode(secrets.token_bytes(size_bytes)).decode()


def _load_or_create_secrets(path: Path, new_secrets: dict[str, str]) -> dict[str, str]:
    """Read a private JSON file of secrets. If it is missing or empty, write `new_secrets` to it first."""
    if not path.exists() or not path.stat().st_size:
        path.touch(0o600)
        path.write_text(json.dumps(new_secrets) + "\n", encoding="utf-8")
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except ValueError:
        raise ServiceError(f"{path} is not JSON; mend it, or delete it to have a new one made") from None


def _celery_options(broker: str) -> dict[str, str]:
    if find_spec("celery") is None:
        raise ServiceError(f"{BROKER_VARIABLE} needs Celery; install swellmark with the extra [celery]")
    return {
        "CORE__EXECUTOR": "CeleryExecutor",
        "CELERY__BROKER_URL": broker,
        "CELERY__RESULT_BACKEND": broker,
    }


def _database_options(database: dict[str, str]) -> dict[str, str]:
    """Turn libpq's parameters into a URL for each of Airflow's two drivers, psycopg2 and asyncpg."""
    login = ":".join(quote(database[name], safe="") for name in ("user", "password") if name in database)
    address = f"{login}@/{quote(database['dbname'])}"
    query = {name: value for name, value in database.items() if name not in ("user", "password", "dbname")}
    async_query = {renamed: query[name] for name, renamed in _ASYNCPG_PARAMETERS.items() if name in query}
    url = f"postgresql+psycopg2://{address}?{urlencode(query, safe='/')}"
    async_url = f"postgresql+asyncpg://{address}?{urlencode(async_query, safe='/')}"
    return {"DATABASE__SQL_ALCHEMY_CONN": url, "DATABASE__SQL_ALCHEMY_CONN_ASYNC": async_url}
