"""What was released keeps working: the interface may gain, but not lose or change."""

import inspect
import json
from pathlib import Path

import pytest
from released import interface

import sumo_mixed

PINNED = json.loads(Path(__file__).with_name("interface.json").read_text("utf-8"))


def broken(part):
    today = interface.describe(part)
    facts = {key: (then, today.get(key, "gone")) for key, then in PINNED[part].items()}
    return {key: pair for key, pair in facts.items() if not holds(key, *pair)}


def holds(key, then, now):
    """An argument that was required may become optional."""
    if key.endswith(" requires") and now != "gone":
        return set(now) <= set(then)
    return now == then


@pytest.mark.parametrize("part", PINNED)
def test_the_released_interface_is_whole(part):
    assert broken(part) == {}


@pytest.mark.parametrize(
    ("replacement", "is_noticed"),
    [
        (lambda folder, strict=False: None, False),
        (lambda folder, strict: None, True),
        (lambda strict=False, folder=None: None, True),
        (lambda path: None, True),
    ],
    ids=["an optional argument", "a required one", "another order", "another name"],
)
def test_the_pin_passes_only_additions(monkeypatch, replacement, is_noticed):
    signature = inspect.signature(replacement)
    monkeypatch.setattr(sumo_mixed.Result, "__signature__", signature, raising=False)
    assert bool(broken("names")) == is_noticed
