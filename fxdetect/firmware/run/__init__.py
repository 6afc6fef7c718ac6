"""Compiling C, and running it beside the golden model."""
