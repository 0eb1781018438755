from concurrent.futures import Executor, Future

import pytest


class Inline(Executor):
    """Does the work at once, and remembers on what; after `limit` systems comes Ctrl-C."""

    def __init__(self, limit=None):
        self.seen, self.limit = [], limit

    def submit(self, function, system, *rest):
        if len(self.seen) == self.limit:
            raise KeyboardInterrupt
        self.seen.append(system)
        future = Future()
        future.set_result(function(system, *rest))
        return future


@pytest.fixture
def inline():
    return Inline
