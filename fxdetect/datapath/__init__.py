"""The nodes of an integer data path, and the means to lay one out and prove its ranges."""
