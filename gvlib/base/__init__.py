"""What every package shares: errors, argument checks, settings, limits, progress and files."""
