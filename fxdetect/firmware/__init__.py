"""From a design to C, and the evidence that the C equals the golden model."""
