"""Traffic science with no tie to SUMO: pure functions of numbers and arrays."""
