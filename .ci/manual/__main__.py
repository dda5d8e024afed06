"""Renews what is generated in the manual: `reference`, `tutorials`, `results` or `scorecard`."""

import sys

from sumo_mixed import InputError

part, *words = sys.argv[1:]
try:
    if part == "reference":
        import reference

        reference.renew()
    elif part == "tutorials":
        import tutorials

        tutorials.renew(words)
    else:
        import figures

        figures.renew(words[0].replace(",", " ").split(), words[1:], only_scored=part != "results")
except InputError as error:
    sys.exit(f"error: {error}")
