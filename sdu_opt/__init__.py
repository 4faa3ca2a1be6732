"""Edge server placement under uncertainty, with a proof of how good each answer is.

The public interface is the list in ``__init__.pyi``. Each name is imported on first use, so that
the command line starts at once.
"""

import copyreg as _copyreg
import importlib as _importlib
import sys as _sys

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# lazy_loader gives this module a class of its own, which cloudpickle does not know. Without this,
# a function that uses `sdu_opt` could not be sent to another process.
_copyreg.pickle(
    type(_sys.modules[__name__]), lambda module: (_importlib.import_module, (module.__name__,))
)
