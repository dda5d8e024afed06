"""What limits a controller's knowledge of the road."""
