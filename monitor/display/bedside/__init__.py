"""The bedside window and its pages."""
