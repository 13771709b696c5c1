"""Defines the exceptions that sdtn raises besides Python's built-in ones."""


class InfeasibleError(Exception):
    """Raised when a time or a cost is asked of a network that has no schedule."""


class UnknownError(LookupError, ValueError):
    """Raised when a point or a handle is not in the network, because it was removed or never added."""


class FormatError(ValueError):
    """Raised when a file's content cannot be read. The message names the file, the place in it and the cause."""


class TooLargeError(ValueError, MemoryError):
    """Raised when the input is beyond a documented limit of the method that was asked for."""


class CostOverflowError(TooLargeError, OverflowError):
    """Raised when a network's rates add up to more than 2**59, or a cost in compiled code needs more than 64 bits."""
