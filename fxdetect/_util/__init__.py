"""Helpers that know nothing of signals or detectors."""
