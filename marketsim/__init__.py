"""Design, play and audit mechanisms for mediated markets.

The public API is what ``__init__.pyi`` lists, and ``marketsim.testing``. Every other module is private.
Names are imported on first use, so that the command line starts at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
