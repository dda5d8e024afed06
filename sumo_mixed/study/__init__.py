"""Experiments: their schema, the sweep, the result store and the statistics."""
