"""`method: paper`: the sampled protocol of Aldana-López et al., doi:10.1002/rnc.7901."""

from .law import Paper

__all__ = ['Paper']
