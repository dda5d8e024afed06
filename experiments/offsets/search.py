"""Experiment files of the first release name the search by this module."""

from ...networks.arterial.search import ArterialSearch as OffsetSearch

__all__ = ["OffsetSearch"]
