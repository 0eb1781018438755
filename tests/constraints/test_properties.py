"""Random graphs against naive constructions on whole labels."""

import math
from itertools import combinations, product

from hypothesis import example, given, settings
from hypothesis import strategies as st

import gvlib
from gvlib.constraints.labels import count_label_edges, label_edges
from gvlib.constraints.marking import mark
from gvlib.io.spec import describe, rebuild


@st.composite
def graphs(draw, lengths=(1, 2, 3), alphabets=("01", "012"), most_states=5):
    length = draw(st.sampled_from(lengths))
    label = st.text(draw(st.sampled_from(alphabets)), min_size=length, max_size=length)
    state = st.integers(0, draw(st.integers(0, most_states - 1)))
    fewest = draw(st.sampled_from([1, 4, 8]))
    return draw(st.lists(st.tuples(state, state, label), min_size=fewest, max_size=14))


def paths(edges, n_edges):
    """The graph whose edges are the paths of `n_edges` edges."""
    found = set(edges)
    for _ in range(n_edges - 1):
        found = {(s, v, word + label) for s, t, word in found for u, v, label in edges if t == u}
    return found


def naive_product(first, second):
    lengths = len(first[0][2]), len(second[0][2])
    common = math.lcm(*lengths)
    pairs = product(paths(first, common // lengths[0]), paths(second, common // lengths[1]))
    return {((s, u), (t, v), word) for (s, t, word), (u, v, other) in pairs if word == other}


def naive_components(edges):
    reach = {(s, t) for s, t, _ in edges}
    for middle in {s for s, _ in reach}:
        into = [s for s, t in reach if t == middle]
        reach |= set(product(into, [t for s, t in reach if s == middle]))
    parts = {frozenset(t for s, t in reach if s == state and (t, s) in reach) for state, _ in reach}
    return [{e for e in edges if e[0] in part and e[1] in part} for part in parts if part]


def lies_within(first, second):
    """Whether every word of one graph is a word of the other, by the subset construction."""

    def after(edges, states, label):
        return frozenset(t for s, t, word in edges if s in states and word == label)

    pairs = [(frozenset(e[0] for e in first), frozenset(e[0] for e in second))]
    for ours, theirs in pairs:
        for label in {word for s, _, word in first if s in ours}:
            pair = after(first, ours, label), after(second, theirs, label)
            if not pair[1]:
                return False
            if pair not in pairs:
                pairs.append(pair)
    return True


def is_minimal(graph):
    rows, colours = graph.table.tolist(), graph.position.tolist()
    while True:
        keys = [
            (colours[s], *(colours[t] if t >= 0 else -1 for t in r)) for s, r in enumerate(rows)
        ]
        if len(set(keys)) == len(set(colours)):
            return len(set(keys)) == len(rows)
        colours = [keys.index(key) for key in keys]


def assert_components(system, edges):
    expected = naive_components(edges)
    kept = [label_edges(graph, system.alphabet) for graph in system._kept]
    assert all(any(lies_within(part, other) for other in kept) for part in expected)
    assert all(any(lies_within(part, other) for other in expected) for part in kept)
    assert not any(lies_within(a, b) or lies_within(b, a) for a, b in combinations(kept, 2))
    for graph, listed in zip(system._kept, kept, strict=True):
        assert naive_components(listed) == [set(listed)]
        assert is_minimal(graph)
        assert graph.position[0] == 0
        assert count_label_edges(graph) == len(listed)


def spelled(edges, n_labels):
    return sorted({word for _, _, word in paths(edges, n_labels)})


def comparable(first, second):
    one, other = (set("".join(label for _, _, label in edges)) for edges in (first, second))
    return one <= other or other <= one


@settings(max_examples=300)
@given(graphs())
def test_a_graph_keeps_its_words_and_its_maximal_components(words_of, edges):
    system = gvlib.from_edges(edges)
    for n_labels in (1, 2, 3):
        assert words_of(system, n_labels * system.label_length) == spelled(edges, n_labels)
    assert_components(system, edges)


@settings(max_examples=150)
@given(st.lists(graphs([1], ["01"], 3), min_size=2, max_size=5))
def test_a_union_keeps_its_maximal_components(parts):
    edges = [((i, s), (i, t), label) for i, part in enumerate(parts) for s, t, label in part[:5]]
    assert_components(gvlib.from_edges(edges), edges)


@settings(max_examples=200)
@given(st.tuples(graphs(most_states=3), graphs(most_states=3)).filter(lambda p: comparable(*p)))
@example(([(0, 0, "00"), (0, 0, "01")], [(0, 0, "00"), (0, 0, "10")]))
@example(([(0, 1, "1"), (1, 1, "0")], [(0, 0, "10"), (0, 0, "00")]))
def test_an_intersection_is_the_product_on_common_blocks(words_of, pair):
    first, second = map(gvlib.from_edges, pair)
    system, expected = first & second, naive_product(*pair)
    assert system.label_length == math.lcm(first.label_length, second.label_length)
    for n_labels in (1, 2):
        assert words_of(system, n_labels * system.label_length) == spelled(expected, n_labels)
    assert_components(system, expected)


@given(st.lists(graphs([1, 2], ["01"], 3), min_size=3, max_size=3))
def test_the_order_of_intersecting_does_not_matter(parts):
    a, b, c = (gvlib.from_edges([*part, (8, 9, "0" * len(part[0][2]))]) for part in parts)
    one, other = (a & b) & c, c & (b & a)
    assert [g.table.tolist() for g in one._kept] == [g.table.tolist() for g in other._kept]
    assert one._words.table.tolist() == other._words.table.tolist()


@given(graphs(), st.randoms(use_true_random=False))
def test_renaming_and_splitting_states_leaves_the_tables_alone(edges, random):
    # Each copy of a state keeps all its edges, which lead to either copy of their target.
    split = [((s, i), (t, random.randrange(2)), label) for s, t, label in edges for i in (0, 1)]
    random.shuffle(split)
    one, other = gvlib.from_edges(edges), gvlib.from_edges(split)
    assert [g.table.tolist() for g in one._kept] == [g.table.tolist() for g in other._kept]


@given(graphs([2, 3]), st.randoms(use_true_random=False))
def test_marks_fall_on_exactly_the_marked_labels(edges, random):
    system = gvlib.from_edges(edges)
    chosen = {label for _, _, label in edges if random.random() < 0.5} or {edges[0][2]}
    for component in system._kept:
        listed = label_edges(component, system.alphabet)
        weight = {label: label.count(system.alphabet[-1]) for _, _, label in listed}
        lightest = {label for label in weight if weight[label] == min(weight.values())}
        for marked, expected in ((None, lightest), (chosen, chosen)):
            marking = mark(system, component, marked)
            assert marking.marked == expected
            assert label_edges(marking.graph, system.alphabet) == listed
            for state, _, label in listed:
                met = []
                for symbol in map(system.alphabet.index, label):
                    met.append(marking.marks[state, symbol])
                    state = marking.graph.table[state, symbol]
                assert met == [False] * (len(label) - 1) + [label in expected]


@given(st.lists(graphs([1, 2], ["01"], 3), min_size=1, max_size=2))
def test_a_file_and_a_recipe_give_the_system_back(tmp_path_factory, parts):
    system = gvlib.from_edges([*parts[0], *((9, 9, s * len(parts[0][0][2])) for s in "01")])
    for part in parts[1:]:
        system &= gvlib.from_edges([*part, *((9, 9, s * len(part[0][2])) for s in "01")])
    path = tmp_path_factory.mktemp("round") / "trip.csv"
    gvlib.write_system(system, path)
    read = gvlib.read_system(path)
    for again in (read, rebuild(describe(system)), rebuild(describe(read))):
        assert (again.alphabet, again.n_states) == (system.alphabet, system.n_states)
        assert again._words.table.tolist() == system._words.table.tolist()
        for ours, theirs in zip(again._kept, system._kept, strict=True):
            assert ours.table.tolist() == theirs.table.tolist()
            assert mark(again, ours, None).marked == mark(system, theirs, None).marked
