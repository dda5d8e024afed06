"""The built-in roads and their demand."""
