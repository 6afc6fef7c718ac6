"""Training and judging an event network."""
