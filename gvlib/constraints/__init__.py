"""What is allowed and what is far: graphs, systems, their families and marks, and metrics.

| Files | Job |
|---|---|
| graph.py, automata.py, components.py, cycles.py, labels.py | graphs, and algorithms on them |
| system.py | `System`, its rules, and their intersection |
| runs.py, windows.py, patterns.py, signals.py, edges.py | the builders, by family |
| alphabet.py, arguments.py | symbols and their order; the checks that the builders share |
| rows.py | edges and moves whose columns have names |
| marking.py | the edges that the GV-MR bound weighs |
| metrics.py, error_graphs.py | distances between words |
"""
