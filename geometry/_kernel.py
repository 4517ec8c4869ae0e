"""How the plane kernels and their optimisers are compiled.

They allocate nothing, so reference counting is off: a view of an array is then as cheap as a pointer.
Sums may be reordered and fused, which lets loops vectorise, but `inf` and NaN keep their meaning.
"""

from numba import njit

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_REORDERED = {"contract", "reassoc", "nsz", "arcp"}

#: Called from Python, and cached on disk together with everything that it calls.
kernel = njit(cache=True, fastmath=_REORDERED, **_OPTIONS)

#: Called from kernels only, and compiled into them. A kernel that was just compiled would otherwise call one
#: copy of it and a cached kernel another, and the two round differently.
subroutine = njit(no_cpython_wrapper=True, forceinline=True, fastmath=_REORDERED, **_OPTIONS)
