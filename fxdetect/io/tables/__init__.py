"""Samples and events held as text."""
