"""Scales the demand of a user's scenario. See docs/reference/demand.md."""
