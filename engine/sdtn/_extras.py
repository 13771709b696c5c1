"""Imports optional dependencies, which are installed only with one of sdtn's pip extras."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Imports and returns a module. If it is missing, raises ModuleNotFoundError with the advice to install `extra`."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"this needs {module.split('.')[0]}: install sdtn with its '{extra}' extra, as in pip install '.[{extra}]'"
        ) from None
