"""A result as plain arrays, so that commands and sweeps need not import xarray."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from radtool import variables
from radtool.case import Case
from radtool.errors import ResolutionWarning
from radtool.store.encoding import Array
from radtool.store.layout import StorePath, root_attributes
from radtool.store.single import write_single

if TYPE_CHECKING:
    import xarray as xr


def variable(name: str, values: ArrayLike, *dims: str) -> Array:
    return Array(dims, np.asarray(values), variables.attrs(name))


@dataclass(frozen=True)
class Solution:
    """An equilibrium or a stability analysis. `warning` is empty if the mesh resolves it."""

    kind: str
    case: Case
    arrays: Mapping[str, Array]
    warning: str

    @property
    def scalars(self) -> dict[str, float]:
        return {name: float(a.values) for name, a in self.arrays.items() if not a.dims}

    @property
    def sources(self) -> dict[str, str]:
        """Under "opacity", which table it comes from, if from any."""
        opacity = self.case.opacity
        if opacity.law not in ("rosseland", "table"):
            return {}
        scaled = f" It is multiplied by {opacity.scale:g}." if opacity.scale != 1 else ""
        return {"opacity": self.case.medium.law.describe() + scaled}

    def warn(self) -> None:
        if self.warning:
            warnings.warn(self.warning, ResolutionWarning, stacklevel=3)

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        import radtool.diagnostics  # noqa: F401 (registers ds.rad)
        from radtool.derived.stacks import case_coordinate

        case = json.dumps(self.case.to_dict())
        arrays = {name: tuple(array) for name, array in self.arrays.items()}
        attrs = {"case": case, "warning": self.warning} | self.sources
        return xr.Dataset(arrays, case_coordinate(case), attrs)

    def write(self, store: StorePath) -> None:
        attrs = root_attributes(
            self.kind, json.dumps(self.case.to_dict()), "finished", warning=self.warning
        )
        write_single(store, self.arrays, attrs | self.sources)
