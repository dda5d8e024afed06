"""The example street, with changes."""

from support import PROJECT

import sumo_mixed
from sumo_mixed.building.build import Sources, build_scenario
from sumo_mixed.building.folder import OwnFolder

UTDF = PROJECT / "examples" / "main-street" / "utdf.csv"
COUNTS = UTDF.with_name("counts")
PRETIMED = ("Control Type,1,3", "Control Type,1,0"), ("Control Type,2,3", "Control Type,2,0")


def edited(folder, *changes):
    text = UTDF.read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "edited.csv").write_text(text, "utf-8")
    return folder / "edited.csv"


def built(folder, source=UTDF, **sources):
    """Without its check."""
    return build_scenario(Sources(source, **sources), OwnFolder(folder / "model"))


def checked(scenario, folder, **options):
    return sumo_mixed.check(scenario, out=folder / "check", seeds=1, jobs=1, **options)


def long_table(folder, *rows, more=""):
    lines = [f"from,to,begin_s,end_s,count{more}", *(",".join(map(str, row)) for row in rows)]
    (folder / "long.csv").write_text("\n".join(lines), "utf-8")
    return folder / "long.csv"
