"""The AR-SVM classifier in the word-length search."""
