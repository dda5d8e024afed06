"""What a result folder keeps so that it can be run again, and the running of it."""
