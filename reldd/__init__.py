"""How likely is a network to do its job when its parts fail at random?

The names in `__all__`, listed in `__init__.pyi`, are the public interface. Every module not named there is internal.
"""

import lazy_loader

_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name != "__version__":
        return _public_name(name)
    from importlib import metadata  # slower to import than reldd itself

    try:
        return metadata.version(__name__)
    except metadata.PackageNotFoundError:  # a checkout that is not installed
        return "0+unknown"
