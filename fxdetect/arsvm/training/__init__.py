"""Training and judging an AR-SVM classifier."""
