"""Reads signal programs, runs a controller's timing on them, and checks what is shown."""
