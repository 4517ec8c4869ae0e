"""The optimisers, the packing problems that they solve, and refinement."""
