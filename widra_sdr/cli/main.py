"""The `widra` command. Commands import their work only when they run, so that help is instant."""

import importlib
import importlib.util
import os
import sys

import typer

from widra_sdr.errors import WidraError

_COMMANDS = (
    "loopback",
    "run",
    "doctor",
    "estimate",
    "decode",
    "import_",
    "sweep",
    "reproduce",
    "lesson",
    "grc",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _widra() -> None:
    """Measure how the distance between two radios changes, to a millimetre, from carrier phase."""


for _name in _COMMANDS:
    if importlib.util.find_spec(f"widra_sdr.cli.{_name}"):
        app.command(_name.rstrip("_"))(getattr(importlib.import_module(f"widra_sdr.cli.{_name}"), _name))


def main() -> None:
    """Run a command, and turn the errors meant for users into one message and an exit status."""
    # Our matrices are small: BLAS threads would only spin, on cores that the flowgraph or a sweep needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except WidraError as error:
        print(f"widra: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
