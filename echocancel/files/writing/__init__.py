"""From blocks of samples to a file that is whole, or to none."""
