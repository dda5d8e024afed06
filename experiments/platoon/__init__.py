"""Chen et al.'s studies of "1+n" mixed platoons at a signal."""
