"""The seizure detector in integers: its data path and golden model."""
