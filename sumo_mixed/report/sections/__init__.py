"""The parts of the page, each made from an analysis."""
