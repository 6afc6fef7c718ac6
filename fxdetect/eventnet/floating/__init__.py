"""The event network, and the coding of events as its outputs."""
