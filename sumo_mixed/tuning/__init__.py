"""Tunes the settings of every method with the same number of runs."""
