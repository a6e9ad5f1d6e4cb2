"""The dashboard of subdiffusion. Its public interface is these four functions for notebooks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subdiffusion_app.notebook import dashboard, figure, picture, view

__all__ = ["dashboard", "figure", "picture", "view"]


def __getattr__(name: str) -> Any:
    # Imported on first use: Panel takes seconds to load, and `subdiffusion paper` does not need it.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("subdiffusion_app.notebook"), name)
