"""Verification on a real chip, over a serial line to the generated agent."""
