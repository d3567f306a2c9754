"""The stages of the subband canceller, one a file. `pipeline` runs them in order."""
