"""Find the real samples, and check that they are the files that the manual lists."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

FindSample = Callable[[str], Path]
"""It gives the one file or folder that a pattern names, such as `pairs/sydney_waverys/*.nc`."""

_MAX_FAULTS_SHOWN = 10


class SampleError(Exception):
    """A sample is missing, or is not the listed file."""


def find_sample(folder: Path, pattern: str) -> Path:
    """Return the one file or folder that matches the pattern."""
    found = list(folder.glob(pattern))
    if len(found) != 1:
        raise SampleError(f"expected one sample {pattern} in {folder}, and found {len(found)}")
    return found[0]


def read_checksums(path: Path) -> dict[str, str]:
    """Read a file in the format of `sha256sum`, and return each file's digest by its name."""
    lines = (line.split("  ", 1) for line in path.read_text("utf-8").splitlines())
    return {name: digest for digest, name in lines}


@dataclass(frozen=True)
class CheckedSamples:
    """A folder of samples, which gives out only files that have their listed checksums."""

    folder: Path
    checksums: dict[str, str]

    def find(self, pattern: str) -> Path:
        """Return the file or folder that matches the pattern, once every file in it is checked."""
        listed = {
            name for name in self.checksums if fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}/*")
        }
        # A further file would be read with the rest of its folder, and would change the figures.
        present = {
            path.relative_to(self.folder).as_posix()
            for path in (*self.folder.glob(pattern), *self.folder.glob(f"{pattern}/**/*"))
            if path.is_file() and path.suffix != ".md"
        }
        faults = [fault for name in sorted(listed | present) if (fault := self._find_fault(name))]
        if len(faults) > _MAX_FAULTS_SHOWN:
            faults[_MAX_FAULTS_SHOWN:] = [f"and {len(faults) - _MAX_FAULTS_SHOWN} more"]
        if faults:
            raise SampleError("\n  ".join([f"In {self.folder}:", *faults]))
        return find_sample(self.folder, pattern)

    def _find_fault(self, name: str) -> str | None:
        path = self.folder / name
        if name not in self.checksums:
            return f"{name} is not a listed sample; move it away, or list its checksum"
        if not path.is_file():
            return f"{name} is missing"
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        if digest != self.checksums[name]:
            return f"{name} differs: its SHA-256 is {digest}, and the list has {self.checksums[name]}"
        return None
