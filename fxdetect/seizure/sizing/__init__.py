"""The seizure detector in the word-length search."""
