"""Design sets of constant-modulus sequences with low correlation, and keep them in a catalog.

Names are imported on first use, so reading a catalog loads neither Dask nor the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from seqfarm.errors import (
    ClusterError,
    DamagedError,
    InputError,
    NotFoundError,
    SeqfarmError,
    StorageError,
)
from seqfarm.version import __version__

if TYPE_CHECKING:
    from seqfarm.catalog.catalog import Catalog
    from seqfarm.catalog.merge import merge
    from seqfarm.catalog.pack import pack
    from seqfarm.catalog.record import Entry
    from seqfarm.catalog.verify import verify
    from seqfarm.farm.plan import status
    from seqfarm.farm.run import run
    from seqfarm.farm.submit import submit
    from seqfarm.formats.export import export
    from seqfarm.formats.load import load
    from seqfarm.model.bounds import lower_bound
    from seqfarm.model.metrics import Metrics, evaluate
    from seqfarm.model.problem import Problem
    from seqfarm.model.result import Result, StopReason
    from seqfarm.solvers.design import design

_HOMES = {
    "Catalog": "catalog.catalog",
    "Entry": "catalog.record",
    "Metrics": "model.metrics",
    "Problem": "model.problem",
    "Result": "model.result",
    "StopReason": "model.result",
    "design": "solvers.design",
    "evaluate": "model.metrics",
    "export": "formats.export",
    "load": "formats.load",
    "lower_bound": "model.bounds",
    "merge": "catalog.merge",
    "pack": "catalog.pack",
    "run": "farm.run",
    "status": "farm.plan",
    "submit": "farm.submit",
    "verify": "catalog.verify",
}

__all__ = [
    "Catalog",
    "ClusterError",
    "DamagedError",
    "Entry",
    "InputError",
    "Metrics",
    "NotFoundError",
    "Problem",
    "Result",
    "SeqfarmError",
    "StopReason",
    "StorageError",
    "__version__",
    "design",
    "evaluate",
    "export",
    "load",
    "lower_bound",
    "merge",
    "pack",
    "run",
    "status",
    "submit",
    "verify",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'seqfarm' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"seqfarm.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
