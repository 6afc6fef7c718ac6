"""Training and judging a seizure detector."""
