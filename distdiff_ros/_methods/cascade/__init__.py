"""`method: cascade`, which is our own. The paper's proof does not apply to it."""

from .step import Cascade

__all__ = ['Cascade']
