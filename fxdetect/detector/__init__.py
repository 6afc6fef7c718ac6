"""What every detector provides, and what can be said of any."""
