"""The modules in which pickles of earlier formats look for classes and functions."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "_batch": "_estimators.batch",
    "_bootstrap": "_uncertainty.bootstrap",
    "_estimator": "_estimators.continuation",
    "_findings": "_utils.findings",
    "_layout": "_data.layout",
    "_matrix": "_estimators.matrix",
    "_path": "_estimators.path",
    "_resolution": "_uncertainty.resolution",
    "_scoring": "_estimators.scoring",
    "_screening": "_likelihood.consistency",
    "_spectrum": "_kernels.spectrum",
    "_whitening": "_data.whitening",
    "_window": "_likelihood",
    "_window.consistency": "_likelihood.consistency",
}


class _Alias(ModuleType):
    """Imports the module that it stands for only when a name is asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools that walk sys.modules must not set off the import.
            raise AttributeError(name)
        package, _, old = self.__name__.partition(".")
        return getattr(import_module(f"{package}.{_MOVED[old]}"), name)


def register_moved_modules(package: str) -> None:
    """Let each old module name lead to the new one."""
    for old in _MOVED:
        sys.modules.setdefault(f"{package}.{old}", _Alias(f"{package}.{old}"))
