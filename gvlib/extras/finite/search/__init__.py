"""The search for a code, which `find_code` and `code_size` share.

`trellis` numbers the words of one length without listing them. `greedy` picks a code from them,
`swaps` enlarges it, and `loops` holds what is compiled. The search uses integers alone, and counts
steps rather than seconds, so that its words are the same on every machine.
"""
