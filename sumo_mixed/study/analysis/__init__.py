"""What a result says: pairing, intervals, ranking, headroom, claims and the finding."""
