"""Builds a SUMO scenario from a city's own files, and checks any scenario against counts."""
