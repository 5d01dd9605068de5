"""Airflow's configuration for a home. A variable AIRFLOW__… that is already set wins over ours."""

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
_LOGINS = "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager"
_SECRETS = ("CORE__FERNET_KEY", "API__SECRET_KEY", "API_AUTH__JWT_SECRET")


@dataclass(frozen=True)
class AirflowSetup:
    home: Home
    settings: Settings

    @property
    def folder(self) -> Path:
        (folder := self.home.airflow).mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)  # Airflow writes its own copies of the secrets here
        return folder

    @property
    def password_file(self) -> Path:
        return self.folder / "passwords.json"

    @property
    def password(self) -> str:
        return _kept(self.password_file, {ADMIN_USER: secrets.token_urlsafe(18)})[ADMIN_USER]

    def server_environment(self, database: dict[str, str], url: str) -> dict[str, str]:
        fresh = {name: base64.urlsafe_b64encode(secrets.token_bytes(64)).decode() for name in _SECRETS}
        fresh["CORE__FERNET_KEY"] = base64.urlsafe_b64encode(secrets.token_bytes(32)).decode()
        own = _kept(self.folder / "secrets.json", fresh) | _connections(database)
        own |= {
            "CORE__AUTH_MANAGER": _LOGINS,
            "CORE__SIMPLE_AUTH_MANAGER_USERS": f"{ADMIN_USER}:admin",
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.password_file),
            "CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "300",
        }
        if not os.environ.get(BROKER_VARIABLE):  # some to spare, as downloads hardly use a core
            own |= {
                "CORE__EXECUTOR": "LocalExecutor",
                "CORE__PARALLELISM": str(self.settings.process_count + 2),
            }
        return self._environment(own, url)

    def worker_environment(self, url: str) -> dict[str, str]:
        """It gets no secret of Airflow's: each task brings its own token."""
        return self._environment({"CELERY__WORKER_CONCURRENCY": str(self.settings.process_count)}, url)

    def _environment(self, own: dict[str, str], url: str) -> dict[str, str]:
        store = self.home.storage_root(self.settings.store)
        own = own | {
            "CORE__DAGS_FOLDER": str(shipped_folder("dags")),
            "CORE__LOAD_EXAMPLES": "false",
            "CORE__EXECUTION_API_SERVER_URL": f"{url.rstrip('/')}/execution/",
            # In a shared folder, the web page can show every worker's.
            "LOGGING__BASE_LOG_FOLDER": str(
                (store.path if isinstance(store, LocalStoragePath) else self.folder) / "logs"
            ),
        }
        if broker := os.environ.get(BROKER_VARIABLE):
            if find_spec("celery") is None:
                raise ServiceError(
                    f"{BROKER_VARIABLE} needs Celery; install swellmark with the extra [celery]"
                )
            own |= {
                "CORE__EXECUTOR": "CeleryExecutor",
                "CELERY__BROKER_URL": broker,
                "CELERY__RESULT_BACKEND": broker,
            }
        fixed = {"AIRFLOW_HOME": str(self.folder), "SWELLMARK_HOME": str(self.home.path)}
        return {f"AIRFLOW__{name}": value for name, value in own.items()} | dict(os.environ) | fixed


def _kept(path: Path, fresh: dict[str, str]) -> dict[str, str]:
    if not path.exists() or not path.stat().st_size:
        path.touch(0o600)
        path.write_text(json.dumps(fresh) + "\n", encoding="utf-8")
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except ValueError:
        raise ServiceError(f"{path} is not JSON; mend it, or delete it to have a new one made") from None


def _connections(database: dict[str, str]) -> dict[str, str]:
    """Airflow uses two drivers, and the second knows few of libpq's parameters."""
    login = ":".join(quote(database[name], safe="") for name in ("user", "password") if name in database)
    start = f"://{login}@/{quote(database['dbname'])}?"
    rest = {name: value for name, value in database.items() if name not in ("user", "password", "dbname")}
    few = {
        new: rest[old] for old, new in (("host", "host"), ("port", "port"), ("sslmode", "ssl")) if old in rest
    }
    return {
        "DATABASE__SQL_ALCHEMY_CONN": f"postgresql+psycopg2{start}{urlencode(rest, safe='/')}",
        "DATABASE__SQL_ALCHEMY_CONN_ASYNC": f"postgresql+asyncpg{start}{urlencode(few, safe='/')}",
    }
