"""What a run shows in sumo-gui."""
