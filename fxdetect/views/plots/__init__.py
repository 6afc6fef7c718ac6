"""The plots, and the pages that they make up."""
