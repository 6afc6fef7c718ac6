"""The seizure detector as a program for the core."""
