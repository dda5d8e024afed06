"""The studies of Sun et al., on the centralized MPC of a corridor."""
