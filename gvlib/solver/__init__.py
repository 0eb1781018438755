"""The paper's three bounds (simple, GV and GV-MR), under a sum of costs.

Read down to follow `mr_bound` to a Perron root:

| File | Holds |
|---|---|
| bounds.py | `capacity`, `gv_bound` and `mr_bound` |
| search_x.py | The best x, for one δ or along a curve |
| ceiling.py | The proof that no other x is better |
| search_y.py | The best y, at one x |
| rate.py | The formula that they maximise, and a table of the paper's equations |
| pair.py, perron.py | The Perron root of the pair graph; Newton's method for such a root |

Beside that way:

| File | Holds |
|---|---|
| result.py, parts.py, distance.py | What is asked and answered; the graphs searched; the costs |
| simple.py, balls.py | `simple_bound`, and the size of a ball |
| blocks.py | The formula in closed form, for independent blocks |
| x_grid.py, climb.py | The range of x; the search for a maximum in one variable |
| interpolate.py, follow.py | A whole curve from a few dozen points; the best x along it |
| accuracy.py | How many digits each step is asked for, and why |
| protocol.py, starts.py | What a pair solver is asked and answers; where it starts |
| compiled/ | The pair solver for large graphs, which is loaded only for them |

Rates are in nats until they are returned. These words are ours:

| Word | Meaning |
|---|---|
| part | An irreducible graph on which a bound is sought: see parts.py |
| chain | The Markov chain that a graph's weights become when rescaled by its Perron vector |
| flow | How often a long walk takes each edge |
| solve | Finding the pair graph's Perron root and its slopes, at one x and y |
| intercept | The rate formula without its term δ log y: see rate.py |
| point | The result of a solve: x, y, the intercept and its slopes |
| slice | The points from y = 0 to y = 1, with one x for each y |
| node | A point of a slice, through which a curve is interpolated |
| ceiling | A function of x that is proved to lie above the rate: see ceiling.py |
"""
