"""Codes as lists of words: finding one, measuring one, and the files that hold them."""
