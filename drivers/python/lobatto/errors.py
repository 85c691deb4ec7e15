"""What the library raises. A collective call raises on every rank."""


class Error(RuntimeError):
    """The base of all of Lobatto's errors."""


class InputError(Error, ValueError):
    """A file, formula, mesh or option is wrong."""


class NumericalError(Error):
    """A factorisation broke down, or an iteration did not converge."""


class TracingError(InputError):
    """A function does something with x or u that cannot be recorded as a formula."""
