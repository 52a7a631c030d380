"""Make a question smaller without changing its answer."""

from .chances import all_of
from .pieces import Piece, Simplified, simplify_event, simplify_quantity
from .statements import as_served

__all__ = ["Piece", "Simplified", "all_of", "as_served", "simplify_event", "simplify_quantity"]
