"""The paper's two spaces of ideal classes, under the name that released pickles know."""

from .maximal import IdealModule
from .tilde import TildeModule

__all__ = ["IdealModule", "TildeModule"]
