"""Carries runs out: the sweep, its workers, and a Dask cluster."""
