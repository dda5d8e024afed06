"""The traffic in motion, on the page and as a film."""
