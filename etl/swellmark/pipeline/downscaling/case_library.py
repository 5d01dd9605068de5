"""The stored plan of a study's cases, and the results of those that have been run.

A library's folder holds:

- `plan-<columns>.json`: the selected cases, for a forcing with those columns;
- `<physics>/<case id>.npz`: a case's result, or `<case id>.failed` with the model's message;
- `<physics>/rays-<first site>.npz`: the built-in model's traced rays.
"""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from swellmark.util.errors import InputError
from swellmark.util.hashing import hash_values
from swellmark.util.storage import StoragePath
from swellmark_models.arrays import Floats

FORMAT_VERSION = 1
DIGEST_LENGTH = 12  # of the digests in the names of files and folders


@dataclass(frozen=True)
class SelectedCase:
    """A sea state that the wave model is to run. Its fields are stored in the plan."""

    id: str
    """A digest of its forcing and any spectra, so that the same sea state is never run twice."""
    time: str
    """Of the sea state, in the forcing from which it was selected, as ISO 8601 in UTC."""
    forcing: tuple[float, ...]
    """A value for each column of the forcing."""


@dataclass(frozen=True)
class CasePlan:
    """A study's cases, in the order of their selection."""

    asked: int = 0
    """The count that it was made for. A later forcing can add cases, and a short one can give fewer."""
    cases: tuple[SelectedCase, ...] = ()

    @property
    def has_every_sea_state(self) -> bool:
        """Whether the forcing ran out of different sea states before the count was reached."""
        return len(self.cases) < self.asked


def stack_forcing(cases: Sequence[SelectedCase]) -> Floats:
    """Return the cases' forcing, as cases × columns."""
    return np.array([case.forcing for case in cases])


@dataclass(frozen=True)
class CaseLibrary:
    """A study's folder of cases, on disk or in a bucket."""

    folder: StoragePath
    columns: tuple[str, ...]
    """Of the forcing. A forcing with other columns has another plan."""
    physics_digest: str
    """A digest of everything that a result depends on, except the forcing."""

    @property
    def _plan_path(self) -> StoragePath:
        return self.folder / f"plan-{hash_values(self.columns)[:DIGEST_LENGTH]}.json"

    def _result_path(self, file_name: str) -> StoragePath:
        return self.folder / self.physics_digest[:DIGEST_LENGTH] / file_name

    def load_plan(self) -> CasePlan:
        """Read the stored plan, which is empty in a new library."""
        if not self._plan_path.exists():
            return CasePlan()
        try:
            with self._plan_path.open() as file:
                saved = json.load(file)
            if saved["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{self.folder} has format {saved['format_version']}, from a later swellmark; upgrade"
                )
            cases = [
                SelectedCase(case["id"], case["time"], tuple(case["forcing"])) for case in saved["cases"]
            ]
            return CasePlan(saved["asked"], tuple(cases))
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self._plan_path} is damaged; delete it, and the cases are chosen again"
            ) from None

    def save_plan(self, plan: CasePlan) -> None:
        """Store a plan. Do so before any case runs, so that a run that resumes has the same cases."""
        content = {
            "format_version": FORMAT_VERSION,
            "columns": self.columns,
            "asked": plan.asked,
            "cases": [vars(case) for case in plan.cases],
        }
        with self._plan_path.writing() as path:
            path.write_text(json.dumps(content, indent=1), "utf-8")

    def has_arrays(self, name: str) -> bool:
        """Tell whether a case's result, or a batch of traced rays, is stored under this name."""
        return self._result_path(f"{name}.npz").exists()

    def load_arrays(self, name: str) -> dict[str, Floats]:
        """Read what `save_arrays` stored."""
        stored = self._result_path(f"{name}.npz")
        try:
            with stored.local_copy() as path, np.load(path) as arrays:
                return dict(arrays)
        except (zipfile.BadZipFile, ValueError, EOFError):
            raise InputError(f"{stored} is damaged; delete it, and it is made again") from None

    def save_arrays(self, name: str, **arrays: Any) -> None:
        """Store a case's result or a batch of traced rays, in place of any earlier failure."""
        with self._result_path(f"{name}.npz").writing() as path, path.open("wb") as file:
            np.savez(file, **arrays)
        self._result_path(f"{name}.failed").remove()

    def load_failure(self, name: str) -> str | None:
        """Return the model's message if the case's last run failed, and otherwise None."""
        stored = self._result_path(f"{name}.failed")
        if not stored.exists():
            return None
        with stored.open() as file:
            return file.read().decode()

    def save_failure(self, name: str, message: str) -> None:
        """Store the model's message for a failed case, in place of any earlier result."""
        self._result_path(f"{name}.npz").remove()
        with self._result_path(f"{name}.failed").writing() as path:
            path.write_text(message, "utf-8", errors="replace")
