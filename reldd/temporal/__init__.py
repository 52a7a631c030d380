"""Time-varying networks, whose links exist only at certain times."""

from .families import journeys, paths
from .instances import random_contacts
from .spread import delivery_curve

__all__ = ["delivery_curve", "journeys", "paths", "random_contacts"]
