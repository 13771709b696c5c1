"""The exceptions that are ours."""


class InfeasibleError(Exception):
    """A time was asked of a network that has no schedule."""


class UnknownError(LookupError, ValueError):
    """A point or a handle is not, or is no longer, in the network."""


class FormatError(ValueError):
    """A file cannot be read. The message names the file, the place and the cause."""


class TooLargeError(ValueError, MemoryError):
    """The input is beyond a stated limit of the method that was asked for."""


class CostOverflowError(TooLargeError, OverflowError):
    """A rate or a cost is too large to be held exactly."""
