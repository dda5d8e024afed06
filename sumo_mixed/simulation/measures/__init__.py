"""Turns a run into figures: trips, people, junctions and incidents."""
