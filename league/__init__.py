"""The league: `joint` at its defaults, against baselines that are tuned for each case."""
