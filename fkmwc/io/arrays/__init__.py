"""From a file's named arrays to a `Dataset`: which are the samples, and which the labels."""
