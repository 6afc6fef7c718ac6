"""Recordings, and the converter that a detector was made for."""
