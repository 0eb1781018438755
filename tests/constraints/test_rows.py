"""Edges with names are read by them, and what is no list of edges is refused with the cause."""

from collections import namedtuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gvlib import InvalidInput, from_edges, read_system

RLL_2 = [(0, 0, "0"), (0, 1, "1"), (1, 2, "0"), (2, 0, "0")]
FRAME = pd.DataFrame(RLL_2, columns=["source", "target", "label"])[["label", "source", "target"]]
MATRIX = [[0, 1, 0], [1, 0, 1], [1, 0, 0]]


def graph(kind=nx.MultiDiGraph, **attributes):
    made = kind((source, target, {"label": label}) for source, target, label in RLL_2)
    made.add_node(0, **attributes)
    return made


def named(fields):
    return [namedtuple("Edge", fields)(*edge) for edge in RLL_2]


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda: FRAME,
        lambda: FRAME.astype(int).set_axis(["Symbol", "From", "To"], axis=1),
        lambda: FRAME.assign(weight=1.5, type="Directed"),
        lambda: FRAME.itertuples(),
        lambda: FRAME.itertuples(index=False),
        lambda: pd.DataFrame(RLL_2).itertuples(index=False),
        lambda: (row for _, row in FRAME.iterrows()),
        lambda: FRAME.to_dict("records"),
        lambda: FRAME.to_records(),
        lambda: named("start end label"),
        lambda: graph(),
        lambda: graph(nx.DiGraph, color="red"),
        lambda: graph().edges(data=True),
        lambda: graph().edges(data="label"),
        lambda: nx.to_pandas_edgelist(graph()),
    ],
)
def test_names_are_heeded(make, literal):
    assert from_edges(make(), literal=literal) == from_edges(RLL_2)


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: MATRIX, "adjacency matrix"),
        (lambda: np.array(MATRIX), "adjacency matrix"),
        (lambda: list(map(tuple, MATRIX)), "adjacency matrix"),
        (lambda: list(graph().edges), "keys of a networkx multigraph"),
        (lambda: list(nx.MultiDiGraph(["aa", "aa", "ab", "ba"]).edges), "keys of a networkx"),
        (lambda: np.eye(4), "adjacency matrix"),
        (lambda: [(1, 1), (1, 0)], "adjacency matrix"),
        (lambda: pd.DataFrame(MATRIX).itertuples(index=False), "adjacency matrix"),
        (lambda: pd.DataFrame(MATRIX), "must be 'source'"),
        (lambda: graph().edges, 'data="label"'),
        (lambda: graph().edges(keys=True), 'data="label"'),
        (lambda: graph().in_edges, 'data="label"'),
        (lambda: nx.DiGraph([(0, 1), (1, 0)]), "must be 'label'"),
        (lambda: graph(nx.MultiGraph), "undirected"),
        (lambda: graph(nx.Graph).edges(data="label"), "undirected"),
        (lambda: graph(is_final=True), "'is_final' may say which paths count"),
        (lambda: FRAME.assign(Accepting=True), "'Accepting' may say which paths count"),
        (lambda: FRAME.assign(type="Undirected"), "only a file can say"),
        (lambda: FRAME.assign(symbol="0"), "exactly one must be 'label'"),
        (lambda: named("source target weight"), "must be 'label'"),
        (lambda: named("letter u v"), "must be 'source'"),
    ],
)
def test_the_rest_is_refused(make, cause, literal):
    with pytest.raises(InvalidInput, match=cause):
        from_edges(make(), literal=literal)


def test_three_edges_of_digits_are_no_matrix():
    edges = [(0, 0, 0), (0, 1, 1), (1, 0, 0)]
    frame = pd.DataFrame(edges, columns=["source", "target", "label"])
    assert (
        from_edges(edges) == from_edges(frame) == from_edges([(s, t, str(a)) for s, t, a in edges])
    )


@pytest.mark.parametrize("edges", [MATRIX, list(graph().edges)])
def test_named_or_quoted_labels_are_neither_a_matrix_nor_keys(edges):
    frame = pd.DataFrame(edges, columns=["source", "target", "label"])
    assert from_edges(frame) == from_edges([(s, t, str(a)) for s, t, a in edges])


def test_digits_in_a_deterministic_graph_are_no_keys():
    assert from_edges([("a", "a", 0), ("a", "a", 1)]).alphabet == ("0", "1")


@pytest.mark.parametrize("column", ["accepting", "Final", "is initial", "isAccepting", "output"])
def test_a_column_that_changes_the_words_is_named(column, tmp_path):
    (tmp_path / "edges.csv").write_text(f"source,target,label,{column}\na,a,0,yes\na,a,1,no\n")
    with pytest.raises(InvalidInput, match=f"'{column}' may say which paths count"):
        read_system(tmp_path / "edges.csv")
