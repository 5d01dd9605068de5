"""placeholder"""

from collections.abc import Callable
from pathlib import Path

from swellmark.pipeline.coast.forcing import Forcing
from swellmark.propagation.case import Spectra
from swellmark.shared.study import Study


def attach(study: Study, folder: Path, forcing: Forcing) -> Callable[[str], Spectra]:
    raise NotImplementedError
