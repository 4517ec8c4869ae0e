"""How the plane kernels and their optimisers are compiled.

They allocate nothing, so reference counting is off: a view of an array is then as cheap as a pointer.
Sums may be reordered and fused, which lets loops vectorise, but `inf` and NaN keep their meaning.
"""

from numba import njit

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}

#: Called from Python, and cached on disk together with everything that it calls.
kernel = njit(cache=True, **_OPTIONS)

#: Called from kernels only. Leaving out the wrapper for Python halves the time to compile it.
subroutine = njit(no_cpython_wrapper=True, **_OPTIONS)

#: For the innermost steps: compiled into their caller, and free to assume that every number is finite.
finite_inline = njit(no_cpython_wrapper=True, forceinline=True, **{**_OPTIONS, "fastmath": True})
