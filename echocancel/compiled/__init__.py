"""What kernels need at run time. `tools/compiler` turns them into the library that is loaded."""
