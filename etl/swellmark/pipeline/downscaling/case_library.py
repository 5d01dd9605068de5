"""A study's cases, and the results of those that have been run."""

import json
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from swellmark.util.errors import InputError
from swellmark.util.hashing import hash_values
from swellmark.util.storage import StoragePath
from swellmark_models.arrays import Floats

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SelectedCase:
    """One case."""

    id: str
    """From its forcing alone."""
    time: str
    """Of the sea state, in the forcing from which it was chosen."""
    forcing: tuple[float, ...]


@dataclass(frozen=True)
class CasePlan:
    asked: int = 0
    """The count that it was made for. Later forcing can add to that."""
    cases: tuple[SelectedCase, ...] = ()


@dataclass(frozen=True)
class CaseLibrary:
    folder: StoragePath
    columns: tuple[str, ...]
    """Of the forcing. Other columns have another plan."""
    physics_digest: str
    """A digest of all but the forcing that a result depends on."""

    @property
    def _plan(self) -> StoragePath:
        return self.folder / f"plan-{hash_values(self.columns)[:12]}.json"

    def _entry(self, name: str) -> StoragePath:
        return self.folder / self.physics_digest[:12] / name

    def load_plan(self) -> CasePlan:
        if not self._plan.exists():
            return CasePlan()
        try:
            with self._plan.open() as file:
                saved = json.load(file)
            if saved["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{self.folder} has format {saved['format_version']}, from a later swellmark; upgrade"
                )
            cases = (SelectedCase(one["id"], one["time"], tuple(one["forcing"])) for one in saved["cases"])
            return CasePlan(saved["asked"], tuple(cases))
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._plan} is damaged; delete it, and the cases are chosen again") from None

    def save_plan(self, plan: CasePlan) -> None:
        """Before any case runs, so that a run that resumes has the same ones."""
        about = {"format_version": FORMAT_VERSION, "columns": self.columns, "asked": plan.asked}
        with self._plan.writing() as path:
            path.write_text(json.dumps(about | {"cases": list(map(vars, plan.cases))}, indent=1), "utf-8")

    def has_arrays(self, name: str) -> bool:
        return self._entry(f"{name}.npz").exists()

    def load_arrays(self, name: str) -> dict[str, Floats]:
        try:
            with self._entry(f"{name}.npz").local_copy() as path, np.load(path) as saved:
                return dict(saved)
        except (zipfile.BadZipFile, ValueError, EOFError):
            raise InputError(f"{self._entry(name)}.npz is damaged; delete it, and it is made again") from None

    def save_arrays(self, name: str, **arrays: Any) -> None:
        with self._entry(f"{name}.npz").writing() as path, path.open("wb") as file:
            np.savez(file, **arrays)
        self._entry(f"{name}.failed").remove()

    def load_failure(self, name: str) -> str | None:
        if not (entry := self._entry(f"{name}.failed")).exists():
            return None
        with entry.open() as file:
            return file.read().decode()

    def save_failure(self, name: str, message: str) -> None:
        self._entry(f"{name}.npz").remove()
        with self._entry(f"{name}.failed").writing() as path:
            path.write_text(message, "utf-8", errors="replace")
