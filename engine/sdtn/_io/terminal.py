"""Makes text from users' files safe to print in a terminal."""


def printable(text: str) -> str:
    """Returns the text with its unprintable characters escaped, so that they cannot control a terminal."""
    return "".join(letter if letter.isprintable() else letter.encode("unicode_escape").decode() for letter in text)
