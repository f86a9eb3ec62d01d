"""numba kernels. They are imported only to be compiled, and run through `native.call`."""
