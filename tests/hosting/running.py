"""A `swellmark up` in a process of its own, and its Airflow as a user reaches it."""

import json
import signal
import socket
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import requests


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(poll, seconds=600):
    """Call `poll` until it returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := poll()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(1)
    return result


def kill_family(pid):
    with suppress(psutil.Error):
        for process in (*psutil.Process(pid).children(recursive=True), psutil.Process(pid)):
            with suppress(psutil.Error):
                process.kill()


@contextmanager
def service(swellmark, *arguments):
    """Run a command that serves until it is stopped. Its `about` is the JSON that it printed when ready."""
    with swellmark.spawn(*arguments, "--json") as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            process.about = json.loads(line)
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(90)
            finally:
                if process.poll() is None:
                    kill_family(process.pid)


@dataclass
class Airflow:
    about: dict

    def __post_init__(self):
        password = json.loads(Path(self.about["password_file"]).read_text())[self.about["user"]]
        login = {"username": self.about["user"], "password": password}
        token = requests.post(f"{self.about['airflow']}/auth/token", json=login).json()["access_token"]
        self.headers = {"Authorization": f"Bearer {token}"}

    def __call__(self, path, body=None):
        url = f"{self.about['airflow']}/api/v2/{path}"
        answer = requests.request("POST" if body else "GET", url, json=body, headers=self.headers)
        assert answer.ok, answer.text
        return answer.json()

    def finished_runs(self, how_many):
        def finished():
            runs = self("dags/~/dagRuns")["dag_runs"]
            have_ended = all(run["state"] in ("success", "failed") for run in runs)
            return runs if have_ended and len(runs) >= how_many else None

        return wait_for(finished)

    def tasks(self, query=""):
        return self(f"dags/~/dagRuns/~/taskInstances?limit=100&{query}")["task_instances"]
