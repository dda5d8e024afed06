"""Studies of Wan et al., eco-driving and signal offsets in a corridor."""
