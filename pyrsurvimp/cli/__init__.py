"""The command line: parse arguments, call the library, print."""

import copy
import gc
import io
import os
import signal
import sys
import warnings

import typer

from ..support.errors import Error, RError, printable
from . import (
    analysis,
    compare,
    crosscheck,
    curves,
    doctor,
    effects,
    follow_up,
    missing,
    prognosis,
    replicate,
    sensitivity,
    tables,
    treatment,
)
from .groups import with_groups
from .options import show_version

app = typer.Typer(
    help="Survival models with missing covariates: imputed, fitted and pooled by R.",
    callback=show_version,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    analysis.analyze,
    analysis.impute,
    curves.curves,
    tables.table_one,
    tables.table,
    tables.report,
    effects.subgroups,
    prognosis.select,
    prognosis.validate,
    prognosis.predictor,
    effects.predict,
    effects.hazards,
    effects.misfit,
    treatment.weight,
    treatment.match,
    treatment.censoring,
    sensitivity.sensitivity,
    missing.missing,
    compare.compare,
    follow_up.follow_up,
):
    app.command()(with_groups(command))
app.command(context_settings={"allow_extra_args": True})(replicate.replicate)
app.command()(with_groups(crosscheck.crosscheck))
app.command()(doctor.doctor)


def _app_for(arguments: list[str]) -> typer.Typer:
    """With the options of the named command alone: typer is slow to parse those of them all."""
    slim = copy.copy(app)
    slim.registered_commands = []
    for command in app.registered_commands:
        assert command.callback is not None
        if (name := command.callback.__name__.replace("_", "-")) in arguments:
            slim.registered_commands.append(command)
        else:
            slim.command(name, help=command.callback.__doc__)(lambda: None)
    return slim


def main() -> None:
    """Exits with 2 for a mistake in the input or the setup, and with 1 if R fails."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # The C locale says ASCII, but whatever reads the output takes UTF-8.
            encoding = "utf-8" if stream.encoding in ("ascii", "ANSI_X3.4-1968") else None
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would spin on R's cores
    os.environ["MPLBACKEND"] = "agg"  # its plots go to files
    warnings.filterwarnings("ignore", "Column .* is far outside")  # which is among the notes too
    sys.setswitchinterval(0.0002)  # or R's start would wait on every import of the main thread
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt  # which stops the workers, and clears their folders

    signal.signal(signal.SIGTERM, stop)
    try:
        _app_for(sys.argv[1:])(prog_name="pyrsurvimp")
    except SystemExit:
        if received:
            sys.exit(128 + received[0])
        raise
    except Error as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(1 if isinstance(error, RError) else 2)
    except MemoryError:
        sys.exit("Error: Memory ran out. Use fewer rows, columns or workers.")
    except OSError as error:  # of standard output, on a full disk
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(f"Error: {error}.")
    finally:
        gc.freeze()  # spares a last collection, of about 0.1 s
