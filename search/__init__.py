"""The optimisers, the packing problems that they solve, and refinement."""

from packseed.search._minimize import Result, minimize

__all__ = ["Result", "minimize"]
