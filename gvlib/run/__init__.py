"""Sweeps, the notebooks' toolkit and runner, and the command."""
