"""A result folder on disk: its runs, its tables and its formats."""
