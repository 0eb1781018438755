"""What is allowed and what is far: graphs, systems, their families and marks, and metrics.

Start with system.py. The builders are in runs.py, windows.py, patterns.py, signals.py and edges.py.
*Deterministic*, *irreducible* and *period* are as in the textbooks. These words are ours:

rule
    One call of a builder, such as ``rll(1, 3)``. A system is the intersection of its rules.
label, position, boundary state
    A label is the block of symbols on an edge as the user gave it. A `Graph` reads it one symbol at
    a time: a state's position is how many it has read, and a boundary state has position 0.
component
    An irreducible component that holds a cycle, made deterministic and minimal. A system has *long
    words*, which is to say words of unbounded length, if it has a component.
phase
    One of the classes of states that an irreducible graph of period p runs through in p steps.
word graph
    A deterministic graph whose paths from state 0 spell each finite word of a system once.
cover
    A graph with starts, from which it reads every word of every component, and only allowed words.
listed
    Said of a system whose labels, not symbols, are the unit for `n_states` and the default marks.
marked
    Said of the symbols, labels or edges that the GV-MR bound weighs with x.
"""
