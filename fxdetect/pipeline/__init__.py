"""The whole path, from a recording to firmware, and the evidence of what it did."""
