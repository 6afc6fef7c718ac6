"""The window in which events are marked."""
