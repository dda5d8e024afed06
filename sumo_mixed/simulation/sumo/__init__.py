"""SUMO as a process: its installation, its options, the connection to it, and its window."""
