"""Plain functions on arrays, and numba kernels."""
