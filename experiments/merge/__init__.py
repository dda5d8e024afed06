"""A freeway bottleneck that breaks down, and what controllers win there."""
