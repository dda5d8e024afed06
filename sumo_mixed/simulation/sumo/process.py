"""Whether this process can still be trusted with a run.

libsumo does not start afresh. A second run keeps the first one's list of vehicles with a device,
and on a real network it drifts from plain SUMO with the same seed. A worker that has run either
kind is replaced. The built-in networks repeat exactly, and keep their workers warm.
"""

_is_spent = False


def spend() -> None:
    """Note that a later run in this process could differ from a first one."""
    global _is_spent
    _is_spent = True


def is_spent() -> bool:
    """Whether `spend` has been called."""
    return _is_spent
