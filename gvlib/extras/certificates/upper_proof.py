"""The check of an upper bound, in rationals and balls.

docs/proofs/upper-certificates.md lists its steps. It takes no graph and no cost from the file, and
imports nothing of the search: the window graph is built here a second time, on purpose.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, product
from typing import Any, NamedTuple, TypeAlias

from flint import arb, ctx, fmpq

from gvlib.base.errors import InvalidInput
from gvlib.base.limits import require_edges, require_memory, require_time
from gvlib.base.progress import progress, tick
from gvlib.constraints.graph import Graph
from gvlib.constraints.labels import count_label_edges
from gvlib.constraints.marking import mark
from gvlib.constraints.system import System, components_of, rules_of, with_rules
from gvlib.extras.certificates.upper_costs import Matrix, Word, ladder_costs

_Label: TypeAlias = tuple[int, ...]

_WHAT = "checking this certificate"


class Marks(NamedTuple):
    """The range of the marked fraction, and the marks; `None` for the default."""

    low: fmpq
    high: fmpq
    marked: list[str] | None


class ClaimedTest(NamedTuple):
    """What bounds one cycle mean. Only a ladder's tests have a law."""

    kappa: fmpq
    potential: list[fmpq]
    law: list[int]


class Rungs(NamedTuple):
    """A ladder. Reading has shown that it has two tests to a channel, and multipliers between."""

    delta: fmpq
    unit: int
    colouring: str
    span: int
    centre: int
    channels: list[Matrix]
    multipliers: list[fmpq]


class ClaimedPoint(NamedTuple):
    """The proof of one point (δ, rate) for one component."""

    kind: str
    tests: list[ClaimedTest]
    guess: list[fmpq] | None = None
    rungs: Rungs | None = None


class UpperProof(NamedTuple):
    """Points for each component, or else the closed form that `kind` names, with any `u`.

    `embedding` has a place ψ for each symbol. `None` stands for unit vectors, as Hamming's has.
    `rules` numbers the rules of the looser system that the points are for; `None` is all.
    """

    kind: str
    marks: Marks | None
    u: fmpq | None = None
    embedding: Matrix | None = None
    components: list[list[ClaimedPoint]] | None = None
    rules: list[int] | None = None


class _Proved(NamedTuple):
    """Errors and nats per symbol, both rounded up; and whether the rate counts all words."""

    delta: fmpq
    rate: fmpq
    is_count: bool = False


class _Arc(NamedTuple):
    source: int
    target: int
    label: _Label
    # The marks beyond each limit of the range: the first counts if κ > 0, and else the second.
    excess: tuple[fmpq, fmpq]


def proved_ceiling(
    system: System, delta: fmpq, proof: UpperProof, costs: Matrix | str | None = None
) -> fmpq:
    """A rate that no codes in `system` exceed at `delta`; `InvalidInput` if the proof is unfit.

    `costs` is the table of costs between symbols, ``"edit"``, ``"indel"``, or `None` for Hamming's.
    """
    marks, q = proof.marks, len(system.alphabet)
    if proof.kind == "yasunaga" and costs != "indel":
        raise InvalidInput("Yasunaga's bound is taken only for the indel distance")
    if proof.rules is not None:
        system, marks = _looser(system, proof.rules, marks)
    components = list(_components(system, marks))
    used = sorted({arc.label[0] for _, arcs in components for arc in arcs})
    places = proof.embedding
    if places is not None:
        _check_length(places, q, "the embedding", "symbols")
        require_time(2e-6 * len(used) ** 2 * len(places[0]), _WHAT, at_least=True)
    delta = _embedded_delta(delta, costs, places, used)
    # The costs lose about 40 bits to the ridge, and need about 30.
    with ctx.workprec(96), progress("checking the proof", unit="tests"):
        if proof.components is None:
            return _above(_closed_form(proof, delta, len(used)) / arb(2).log())
        if places is None:
            require_memory(100 * q**2, _WHAT)  # Bytes to a rational.
            places = [[fmpq(int(a == b)) for b in range(q)] for a in range(q)]
        _check_length(proof.components, len(components), "the proof", "components")
        _check_kappas(proof.components, marks)
        nats = [
            _lowest_chord([_proved_point(graph, arcs, places, point) for point in points], delta)
            for (graph, arcs), points in zip(components, proof.components, strict=True)
        ]
        return _above(arb(max(fmpq(0), *nats)) / arb(2).log())


def _looser(system: System, rules: list[int], marks: Marks | None) -> tuple[System, Marks | None]:
    """The system of these rules, which has every word of `system`, and the marks that it may use.

    Only marked symbols mean the same in both. Without them the proof is one for all words.
    """
    if rules[-1] >= (n := len(rules_of(system))):
        raise InvalidInput(f"rules holds {rules[-1]}, but the system's are numbered 0 to {n - 1}")
    looser = with_rules(system, rules)
    if looser.alphabet != system.alphabet:
        raise InvalidInput("the rules of the proof must have the alphabet of the system")
    if marks is None or marks.marked is None:
        return looser, None
    are_labels = mark(system, components_of(system)[0], marks.marked).per_label
    return looser, None if are_labels else marks


def _embedded_delta(
    delta: fmpq, costs: Matrix | str | None, places: Matrix | None, used: list[int]
) -> fmpq:
    """A relative distance that the codes have when symbols are |ψ − ψ′|² / 2 apart."""
    scale = fmpq(0)
    # With unit vectors and no table, all pairs are alike.
    for a, b in combinations(used if places or isinstance(costs, list) else used[:2], 2):
        # A substitution is one edit, or else an insertion and a deletion.
        cost = costs[a][b] if isinstance(costs, list) else fmpq(2 if costs == "indel" else 1)
        apart = _square_distance(places[a], places[b]) / 2 if places else fmpq(1)
        if cost == 0:
            continue
        if apart == 0:
            raise InvalidInput("the embedding puts two symbols in one place, but they have a cost")
        scale = max(scale, cost / apart)
    return delta / scale if delta < scale else fmpq(int(delta > 0))


def _square_distance(one: list[fmpq], other: list[fmpq]) -> fmpq:
    return sum(((x - y) ** 2 for x, y in zip(one, other, strict=True)), fmpq(0))


def _components(system: System, marks: Marks | None) -> Iterator[tuple[Graph, list[_Arc]]]:
    """Each component that lies within no other, with its edges of one symbol."""
    graphs = components_of(system)
    if marks and marks.marked is None and len(graphs) > 1:
        raise InvalidInput("marked must list the marks if there are several components")
    for graph in graphs:
        low, high, counts = fmpq(0), fmpq(0), [0] * len(graph.source)
        if marks:
            marking = mark(system, graph, marks.marked)
            graph, low, high = marking.graph, marks.low, marks.high
            weight = graph.label_length if marking.per_label else 1
            counts = (weight * marking.marks[graph.source, graph.symbol]).tolist()
        edges = (graph.source.tolist(), graph.target.tolist(), graph.symbol.tolist(), counts)
        arcs = [_Arc(s, t, (a,), (h - low, h - high)) for s, t, a, h in zip(*edges, strict=True)]
        yield graph, arcs


def _check_kappas(components: list[list[ClaimedPoint]], marks: Marks | None) -> None:
    """Words may pass through several components, and only their total of marks is known."""
    points = [point for points in components for point in points]
    for_errors = {point.tests[-1].kappa for point in points if point.kind != "capacity"}
    for_rates = {t.kappa for point in points for t in point.tests[:-1] or point.tests}
    if marks is None and any(for_errors | for_rates):
        raise InvalidInput("kappa must be 0 if p is null")
    if len(components) > 1 and (any(for_errors) or len(for_rates) > 1):
        raise InvalidInput(
            "with several components, all tests of the rate must have one kappa, and those of "
            "the errors none"
        )


def _lowest_chord(proved: list[_Proved], delta: fmpq) -> fmpq:
    """The lower convex hull of one component's points, at `delta`."""
    # At δ = 0 there is no distance to decode within, so only counting the words will do.
    before = [p for p in proved if p.delta <= delta and (delta > 0 or p.is_count)]
    if not before:
        raise InvalidInput("its rate is not proved: a component has no point at so small a delta")
    chords = [
        near.rate + (far.rate - near.rate) * (delta - near.delta) / (far.delta - near.delta)
        for near, far in product(before, proved)
        if far.delta > delta
    ]
    return min([near.rate for near in before] + chords)


def _proved_point(graph: Graph, arcs: list[_Arc], places: Matrix, point: ClaimedPoint) -> _Proved:
    """What a point's tests prove of one component."""
    if point.rungs is not None:
        return _Proved(point.rungs.delta, _ladder(graph, arcs, places, point, point.rungs))
    gains = _reduced(arcs, [0] * len(arcs), point.tests[0])
    if point.guess is None:
        totals = [arb(0)] * graph.n_states
        for arc, gain in zip(arcs, gains, strict=True):
            totals[arc.source] += arb(gain).exp()
        return _Proved(fmpq(0), max(_above(total.log()) for total in totals), is_count=True)
    _check_length(point.guess, len(places[0]), "a guess", "coordinates")
    misses = [_square_distance(place, point.guess) for place in places]
    errors = _reduced(arcs, [misses[arc.label[0]] for arc in arcs], point.tests[1])
    return _Proved(max(fmpq(0), *errors), max(gains))


def _ladder(
    graph: Graph, arcs: list[_Arc], places: Matrix, point: ClaimedPoint, rungs: Rungs
) -> fmpq:
    """The rate in nats per symbol that passes tests 1 and 2 of the theorem, if test 3 passes."""
    arcs, words, colours = _window_graph(graph, arcs, rungs, len(point.tests[0].potential))
    windows = sorted(set(words))
    for test in point.tests:
        _check_length(test.law, len(windows), "a law", "windows")
    for channel in rungs.channels:
        _check_length(channel, len(colours), "a channel", "colours")
    placed = [(phase, [x for a in label for x in places[a]]) for phase, _, label in colours]
    pairs = [(rungs.channels[k // 2], test.law) for k, test in enumerate(point.tests)]
    errors, multipliers, rates = rungs.delta * rungs.unit, [fmpq(0), *rungs.multipliers], []
    for k, costs in enumerate(ladder_costs(point.kind, placed, windows, rungs.centre, pairs)):
        tick()
        if k < len(pairs) - 1:
            gain = {w: i + multipliers[(k + 1) // 2] * (e - errors) for w, (i, e) in costs.items()}
        else:
            gain = {w: e - errors for w, (_, e) in costs.items()}
        rates.append(max(_reduced(arcs, [_above(gain[word]) for word in words], point.tests[k])))
    if rates.pop() >= 0:
        raise InvalidInput("the errors of a ladder's last rung are not below its delta")
    return max(rates) / rungs.unit


def _window_graph(
    graph: Graph, arcs: list[_Arc], rungs: Rungs, most_nodes: int
) -> tuple[list[_Arc], list[Word], list[tuple[int, int, _Label]]]:
    """The arcs, the window that each carries, and the colours as (phase, state or 0, label)."""
    if rungs.unit not in (1, graph.label_length):
        raise InvalidInput(f"unit must be 1 or the label length, not {rungs.unit}")
    # A node has at most one arc of each colour, so the file's size limits what is built here.
    n_edges = count_label_edges(graph) if rungs.unit > 1 else len(arcs)
    if n_edges > most_nodes * len(rungs.channels[0]):
        raise InvalidInput("a potential or a channel has fewer entries than the graph needs")
    if rungs.unit > 1:
        require_edges(n_edges, "listing the labels")
        symbols = _leaving(arcs)
        arcs = [arc for arc in arcs if graph.position[arc.source] == 0]
        for _ in range(rungs.unit - 1):
            arcs = [
                _Arc(source, to.target, label + to.label, (low + to.excess[0], high + to.excess[1]))
                for source, target, label, (low, high) in arcs
                for to in symbols[target]
            ]
    phase, period = (graph.phase // rungs.unit).tolist(), graph.period // rungs.unit
    if any(phase[arc.target] != (phase[arc.source] + 1) % period for arc in arcs):
        raise InvalidInput("an edge does not lead to the next phase")
    keys = {a: (phase[a.source], a.source * (rungs.colouring == "edge"), a.label) for a in arcs}
    colour = {key: number for number, key in enumerate(sorted(set(keys.values())))}
    leaving = _leaving(arcs)
    nodes: set[tuple[int, Word]] = {(state, ()) for state in leaving}
    for length in range(1, rungs.span + 1):
        if len(nodes) > most_nodes:  # Their number never falls.
            raise InvalidInput("a potential has fewer entries than the graph has nodes")
        size = rungs.span * sum(len(leaving[state]) for state, _ in nodes)
        require_memory(32 * size, _WHAT)  # Bytes to a colour of a window.
        require_time(2e-8 * size * rungs.span, _WHAT, at_least=True)
        if length < rungs.span:
            nodes = {(a.target, (*past, colour[keys[a]])) for s, past in nodes for a in leaving[s]}
    number = {node: index for index, node in enumerate(sorted(nodes))}
    lifted, words = [], []
    for (state, past), index in number.items():
        for arc in leaving[state]:
            words.append((*past, colour[keys[arc]]))
            lifted.append(arc._replace(source=index, target=number[arc.target, words[-1][1:]]))
    return lifted, words, list(colour)


def _leaving(arcs: Iterable[_Arc]) -> dict[int, list[_Arc]]:
    leaving: dict[int, list[_Arc]] = {}
    for arc in arcs:
        leaving.setdefault(arc.source, []).append(arc)
    return leaving


def _reduced(arcs: list[_Arc], gains: list[Any], test: ClaimedTest) -> list[fmpq]:
    """Each gain with the marks' term and the potential, which cancels round any cycle."""
    _check_length(test.potential, arcs[-1].source + 1, "a potential", "nodes")
    phi, limit = test.potential, 0 if test.kappa > 0 else 1
    return [
        gain + test.kappa * arc.excess[limit] + phi[arc.target] - phi[arc.source]
        for arc, gain in zip(arcs, gains, strict=True)
    ]


def _closed_form(proof: UpperProof, delta: fmpq, q: int) -> arb:
    """In nats: Elias's or Yasunaga's bound, the first MRRW bound, or the second at `proof.u`."""
    u = proof.u
    if u is not None and (q != 2 or u > 1 - 2 * delta):
        raise InvalidInput("the second MRRW bound needs two symbols, and u at most 1 − 2δ")
    if u is not None:
        inner, outer = ((1 - arb(1 - x).sqrt()) / 2 for x in (u**2, u**2 + 2 * delta * (u + 1)))
        return arb(2).log() + _entropy(inner) - _entropy(outer)
    if delta >= fmpq(q - 1, q):
        return arb(0)

    def log_ball(radius: arb) -> arb:
        return _entropy(radius) + radius * arb(q - 1).log()

    if proof.kind == "yasunaga":  # Here `delta` is half the indel distance.
        return (arb(q).log() - log_ball(arb(delta))) / (1 - delta)
    if proof.kind == "elias":
        return arb(q).log() - log_ball(delta / (1 + arb(1 - delta * q / (q - 1)).sqrt()))
    root = arb((q - 1) * (1 - delta)).sqrt() - arb(delta).sqrt()
    return log_ball(root * root / q)


def _entropy(p: arb) -> arb:
    # Up to 1e-20, the term −p ln p lies between 0 and 1e-18.
    return (arb(0, "1e-18") if p < arb("1e-20") else -p * p.log()) - (1 - p) * (1 - p).log()


def _above(ball: arb) -> fmpq:
    """A rational of few digits that is at least every number in the ball."""
    if not ball.is_finite():
        raise InvalidInput("a value in the proof is not finite")
    # Clamping keeps an absurd exponent from filling the memory.
    if not abs(ball) < 10**30:
        raise InvalidInput("a value in the proof is past 1e30")
    top = ball.upper()
    if abs(top) < arb("1e-60"):
        return fmpq(int(top > 0), 10**60)
    mantissa, exponent = top.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def _check_length(given: list[Any], length: int, what: str, things: str) -> None:
    if len(given) != length:
        raise InvalidInput(f"{what} has {len(given):,} entries, but there are {length:,} {things}")
