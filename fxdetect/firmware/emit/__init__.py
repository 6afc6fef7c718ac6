"""Writing a design as C."""
