"""The optimisers, the packing problems that they solve, and refinement."""

from packseed.search._minimize import minimize

__all__ = ["minimize"]
