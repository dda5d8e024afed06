"""Gives a scenario other human drivers than its own."""
