"""Lets a call that a worker is running put a question to its caller, and wait for the answer."""

import contextlib
import pickle
import sys
from typing import Any, BinaryIO

from sumo_mixed.study.running.worker import Reply

_pipes: list[BinaryIO] = []


def open_on(requests: BinaryIO, replies: BinaryIO) -> None:
    """In a worker's process: these are the pipes to its parent."""
    _pipes[:] = requests, replies


def send(replies: BinaryIO, reply: bytes, is_last: bool) -> None:
    """Send a pickled `Reply`, once all that was printed is in the log."""
    with contextlib.suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    pickle.dump((reply, is_last), replies)
    replies.flush()


def ask(question: object) -> Any:
    """`Worker.call` returns `question` as its value, and its next task is the pickled answer."""
    requests, replies = _pipes
    send(replies, pickle.dumps(Reply(question)), is_last=False)
    return pickle.loads(pickle.load(requests))
