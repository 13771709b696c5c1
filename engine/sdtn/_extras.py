"""Packages that only an extra installs."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Imports a module that an extra provides."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"this needs {module.split('.')[0]}: install sdtn with its '{extra}' extra, as in pip install '.[{extra}]'"
        ) from None
