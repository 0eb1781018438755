"""Many systems into one table, in parallel, and able to go on after a kill."""
