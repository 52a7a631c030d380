"""The limits of a question that only a diagram can answer."""

from reldd.errors import TooLargeError
from reldd.runtime.budget import Budget


class Limits(Budget):
    advice = "allow more, or ask for less"


def what_it_needs(refusal: TooLargeError) -> str:
    """A refusal without its advice, for a caller that has its own."""
    return str(refusal).partition(";")[0]
