"""Reads the files that people bring, into plain records."""
