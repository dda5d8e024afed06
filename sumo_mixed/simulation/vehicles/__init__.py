"""Reads the vehicles, and carries commands to them safely."""
