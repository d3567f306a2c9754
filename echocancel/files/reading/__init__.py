"""From a file of any kind to blocks of samples."""
