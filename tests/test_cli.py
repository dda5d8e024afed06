"""The help, the list, and --debug, which makes one run in the command's own process."""

import re

from support import command

from sumo_mixed.cli import commands

MINE = """
class Mine:
    def __init__(self, fails: bool = False):
        self.fails = fails

    def drive(self, traffic):
        if traffic.time_s == 10:
            assert not self.fails
            breakpoint()
"""


def debug(tiny, *words, typed=""):
    (tiny.parent / "my.py").write_text(MINE)
    words = "--methods", "none,my.py:Mine,cvsc", "--debug", *words
    return command("run", tiny, *words, input=typed, cwd=tiny.parent)


def test_a_breakpoint_gives_a_prompt_and_nothing_is_stored(tiny):
    done = debug(tiny, "--measures", "comfort", typed="p 7 * traffic.time_s\nc\n")
    assert done.returncode == 0 and "(Pdb) 70.0" in done.stdout
    assert "method my.py:Mine" in done.stdout and "jerk_rms_m_s3" in done.stdout
    assert not (tiny.parent / "results").exists()


def test_quitting_the_debugger_is_no_crash(tiny):
    done = debug(tiny, typed="q\n")
    assert done.returncode == 130 and "Traceback" not in done.stderr


def test_an_error_has_its_traceback(tiny):
    done = debug(tiny, "--set", "mine.fails=true")
    assert done.returncode == 1 and 'my.py", line 8, in drive' in done.stderr


def test_every_command_has_an_example_that_parses():
    for name, each in commands.commands.items():
        examples = re.findall(rf"sumo-mixed {name}(.*)", each.epilog)
        assert examples
        for words in examples:
            each.make_context(name, words.partition(">")[0].split())
    assert "[default: (3)]" in command("compare", "--help").stdout


def test_the_list_has_a_plain_line_for_each_thing():
    listed = command("list").stdout
    assert re.search(r"h2 +CAVs +On a ring", listed) and "cvsc/grid" in listed
    assert not re.search(r"\(\d+\)|Equation|Section|Table", listed)
