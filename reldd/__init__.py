"""How likely is a network to do its job when its parts fail at random?

The names in `__all__`, listed in `__init__.pyi`, are the public interface. Every module not named there is internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
