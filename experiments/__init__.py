"""The studies of each paper, and its published figures."""
