"""What stands behind `gvlib.notebook`."""
