"""Studies of Du et al., coupled vehicle-signal control."""
