"""The errors a user is meant to read. Each message names the cause and the remedy."""


class WidraError(Exception):
    """Base of the errors that the command line prints without a traceback."""

    exit_status = 1


class InputError(WidraError, ValueError):
    """A file, setting or argument that cannot be used."""

    exit_status = 2


class RunError(WidraError, RuntimeError):
    """A failure at run time, such as a missing library or an unplugged radio."""
