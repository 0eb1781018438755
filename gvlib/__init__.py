"""Gilbert-Varshamov bounds for constrained systems.

__init__.pyi lists the public names. Each is loaded when it is first used.
"""

import lazy_loader as _lazy_loader

__version__ = "0.4.0"
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
# `from gvlib import *` leaves the two subpackages out, as they are slow to load.
__all__ = [name for name in _names if name not in ("notebook", "paper")]
