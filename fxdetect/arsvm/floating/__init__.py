"""The AR-SVM classifier in floating point."""
