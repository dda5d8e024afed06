"""The `sumo-mixed` command. Heavy modules are imported inside commands, to keep --help fast."""

import io
import signal
import sys

import click

from sumo_mixed.cli import catalogue, fitting, modelling, results, running
from sumo_mixed.cli.options import BAD_INPUT, INTERRUPTED, SOME_FAILED, examples, stop
from sumo_mixed.errors import InputError, SetupError

_RESUME = "Finished runs are kept, and the same command resumes."


@click.group(
    commands=[
        *(running.run, running.compare, running.retime, running.tune),
        *(modelling.build, modelling.check, fitting.fit),
        *(results.report, results.table, results.reproduce, results.replay, results.scorecard),
        *(catalogue.list_everything, catalogue.export, catalogue.doctor),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "sumo-mixed run cvsc", "sumo-mixed compare my.sumocfg", "sumo-mixed run --help"
    ),
)
@click.version_option(package_name="sumo-mixed")
def commands() -> None:
    """Study mixed traffic, human drivers with connected automated vehicles (CAVs), in SUMO.

    The exit status is 0 when done, 1 if some runs failed, and 2 for bad input.
    """


def main() -> None:
    """Run a command. What a user can mend is one line, with no traceback."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal cannot show ±
    try:
        commands.main(prog_name="sumo-mixed", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        stop(error.format_message(), BAD_INPUT)
    except click.ClickException as error:
        stop(f"error: {error.format_message()}", BAD_INPUT)
    except InputError as error:
        stop(f"error: {error}", BAD_INPUT)
    except SetupError as error:
        stop(f"error: {error}", SOME_FAILED)
    except OSError as error:
        stop(f"error: {error}. {_RESUME}", SOME_FAILED)
    except (click.Abort, KeyboardInterrupt):
        stop(f"Stopped. {_RESUME}", INTERRUPTED)
