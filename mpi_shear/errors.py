"""The two ways in which a command fails on purpose."""


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the fix. Exit status 2."""


class RunError(RuntimeError):
    """A failure after work has begun. Exit status 1."""
