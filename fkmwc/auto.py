"""The classes that pickles of the first release name, as empty holders of their fields.

Only `pickle` imports this module, when it looks for `fkmwc.auto.distance` or its like.
`fitted.legacy` then turns the holders into today's parts.
"""

import sys
from collections import namedtuple
from types import ModuleType

_CLASSES = {
    "distance": [type("_PlacedProducts", (), {}), type("_Placer", (), {})],
    "embedding": [namedtuple("Embedding", "kind coordinates n_neighbors clarity labels")],
    "features": [type("FeatureMap", (), {})],
    "scaling": [type("Scaling", (), {})],
}

for _name, _classes in _CLASSES.items():
    _module = sys.modules[f"{__name__}.{_name}"] = ModuleType(f"{__name__}.{_name}")
    vars(_module).update({holder.__name__: holder for holder in _classes})
