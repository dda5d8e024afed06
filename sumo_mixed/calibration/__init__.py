"""Fits drivers to recorded ones."""
