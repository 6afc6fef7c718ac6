"""Fixed-point formats, rounding, overflow and range arithmetic."""
