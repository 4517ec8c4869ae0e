"""Molecules, outlines, plane and space groups, crystals, and the contact and energy kernels."""

from packseed.geometry._errors import PackseedError

__all__ = ["PackseedError"]
