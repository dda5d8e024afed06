"""The built-in drivers and signal controllers."""
