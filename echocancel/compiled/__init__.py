"""What the stages need from numba: decorators, a safe cache and vector arithmetic."""
