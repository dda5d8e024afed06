"""Gymnasium and PettingZoo environments over the engine. See docs/reference/learning.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sumo_mixed.errors import SetupError

if TYPE_CHECKING:
    from sumo_mixed.rl.parallel import parallel_env
    from sumo_mixed.rl.policy import Policy
    from sumo_mixed.rl.single import single_env

__all__ = ["Policy", "parallel_env", "single_env"]
# Imported on first use: a worker needs neither library, and nor does a `Policy`.
_MODULE_OF = {"Policy": "policy", "parallel_env": "parallel", "single_env": "single"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'sumo_mixed.rl' has no attribute '{name}'")
    try:
        return getattr(import_module(f"sumo_mixed.rl.{_MODULE_OF[name]}"), name)
    except ModuleNotFoundError as error:
        if error.name not in ("gymnasium", "pettingzoo"):
            raise
        raise SetupError(
            f"{name} needs {error.name}; install the rl extra: pip install '.[rl]' in a clone"
        ) from None
