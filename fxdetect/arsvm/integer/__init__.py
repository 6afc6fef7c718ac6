"""The AR-SVM classifier in integers: its data path and golden model."""
