"""Dealing rows out to shards, by a hash of their values that is the same in every process."""

from enum import IntEnum

from ._native import Router, surely_differ

__all__ = ["Mark", "Router", "surely_differ"]


class Mark(IntEnum):
    """What is to be done with a row of a chunk. Higher bits are the kernel's own."""

    INSERT = 0
    DELETE = 1
    DELETE_KEY = 2  # whichever row has its key
