"""View variables that are given by forecast run and step along one dimension, without reading them."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from swellmark_models.arrays import Floats, Ints

_MAX_VALUES_PER_READ = 8_000_000


def select_steps(
    data: xr.Dataset, dimensions: tuple[Hashable, Hashable], runs: Ints, steps: Ints, new_dimension: str
) -> xr.Dataset:
    """Replace the dimensions of run and step by a new one, which holds these pairs of their indices."""
    indices = {
        dimensions[0]: xr.Variable(new_dimension, runs),
        dimensions[1]: xr.Variable(new_dimension, steps),
    }
    variables = {}
    for name, variable in data.variables.items():
        if set(dimensions) < set(variable.dims):
            other_dimensions = [dimension for dimension in variable.dims if dimension not in dimensions]
            values = indexing.LazilyIndexedArray(_SelectedSteps(variable, dimensions, runs, steps))
            new_dimensions = [new_dimension, *other_dimensions]
            variables[name] = xr.Variable(new_dimensions, values, variable.attrs, variable.encoding)
        else:
            variables[name] = variable.isel(indices, missing_dims="ignore")
    return xr.Dataset(variables, attrs=data.attrs)


class _SelectedSteps(xr.backends.BackendArray):
    """The values of one variable, as selected step × its other dimensions."""

    def __init__(
        self, variable: xr.Variable, dimensions: tuple[Hashable, Hashable], runs: Ints, steps: Ints
    ) -> None:
        self.variable = variable
        self.dimensions = dimensions
        self.other_dimensions = [dimension for dimension in variable.dims if dimension not in dimensions]
        self.runs = runs
        self.steps = steps
        self.shape = (runs.size, *(variable.sizes[dimension] for dimension in self.other_dimensions))
        self.dtype = variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> Floats:
        """Read whole runs, as many at once as fit in memory, and pick the steps from them."""
        runs, steps = np.atleast_1d(self.runs[key[0]]), np.atleast_1d(self.steps[key[0]])
        window = self.variable.isel(dict(zip(self.other_dimensions, key[1:], strict=True)))
        node_shape = [size for dimension, size in window.sizes.items() if dimension not in self.dimensions]
        values_per_run = window.sizes[self.dimensions[1]] * math.prod(node_shape)
        groups = runs // max(1, _MAX_VALUES_PER_READ // max(1, values_per_run))
        values = np.empty((runs.size, *node_shape), self.dtype)
        for group in np.unique(groups):
            in_group = groups == group
            first, last = runs[in_group].min(), runs[in_group].max()
            block = window.isel({self.dimensions[0]: slice(first, last + 1)}).compute()
            by_run = block.transpose(*self.dimensions, ...).to_numpy()
            values[in_group] = by_run[runs[in_group] - first, steps[in_group]]
        return values if isinstance(key[0], slice) else np.asarray(values[0])
