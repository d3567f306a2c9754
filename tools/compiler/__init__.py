"""Turns the kernels into a shared library. Only this package needs numba and llvmlite.

`entries` lists what Python calls. `lowering` makes LLVM code of each, with the types of `lanes`,
`integers`, `arrays` and `states`. `targets` optimises that for a CPU, `linking` makes a library of
it, and `build` runs them all. pip comes in through `hook`.
"""
