"""The seizure detector in floating point."""
