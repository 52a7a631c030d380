"""The limits of a question that only a diagram can answer."""

from reldd.runtime.budget import Budget


class Limits(Budget):
    advice = "allow more, or ask for less"
