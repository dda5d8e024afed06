"""`python -m sumo_mixed` is the `sumo-mixed` command."""

from sumo_mixed.cli import main

main()
