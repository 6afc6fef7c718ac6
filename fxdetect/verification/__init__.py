"""What all back ends share when they are compared with the golden model."""
