"""Edge server placement under uncertainty, with a proof of how good each answer is.

The public interface is the list in ``__init__.pyi``. Each name is imported on first use, so that
the command line starts at once.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
