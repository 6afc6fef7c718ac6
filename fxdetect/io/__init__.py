"""Recordings, events, models and designs in files: one module per format."""
