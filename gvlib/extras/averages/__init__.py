"""Rules on averages: some patterns have a cost, and the cost per symbol must lie within limits.

No graph can state such a rule, but one Lagrange multiplier for each limit turns it into weights on
the edges. docs/proofs/averages.md proves the bounds.

| File | Holds |
|---|---|
| rules.py | `frequency`, `mean_cost` and `synthesis`; a rule at one length |
| flows.py | The graph on which each cost belongs to an edge, and the flows that the rules allow |
| multipliers.py | The search for the multipliers |
| lower.py | The GV and Markov bounds |
| bounds.py | What stands in for each function of the core |
"""
