"""For a system with rules on averages, what stands in for each `overridable` function of the core.

Each has the name and the arguments of the function that it replaces.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gvlib.base.checks import check_whole
from gvlib.base.progress import progress
from gvlib.constraints.system import System, components_of, join, require_graph, rules_of
from gvlib.extras.averages.flows import Flows, hard_rules
from gvlib.extras.averages.lower import Markov, gv_search
from gvlib.extras.averages.rules import counter
from gvlib.extras.upper import bound as upper
from gvlib.extras.upper.plotkin import frank_wolfe
from gvlib.solver.distance import Distance
from gvlib.solver.parts import best_curve, bits, is_in_use
from gvlib.solver.result import Bound, Curve, Options, check_question
from gvlib.solver.simple import ball_curve

__all__ = ["hard_rules"]
_flows = lru_cache(maxsize=4)(Flows)


def capacity(system: System) -> float:
    """The growth rate of the allowed words, in bits per symbol."""
    return bits(_flows(system).entropy) if _flows(system).graph.is_growing else 0.0


def at_length(system: System, n: int) -> System:
    """The system of hard rules whose words of length `n` are those of `system`."""
    counters = [counter(rule, n) for rule in rules_of(system) if rule.average and n]
    return join([hard_rules(system), *counters])


def _distance(system: System, options: Options) -> Distance:
    """The metric as the searches see it, once the options are seen to suit these rules."""
    if options.p is not None or options.marked is not None:
        require_graph(system, "p and marked", "state that share by a frequency of its symbols")
    if not options.metric.is_additive:
        require_graph(system, f"the {options.metric.label} distance", "use a sum of costs")
    return Distance(options.metric, system.alphabet)


def simple_curve(system: System, options: Options) -> Curve:
    """The simple bound at many δ."""
    is_used = _flows(system).graph.table.max(axis=0) >= 0
    return ball_curve(_distance(system, options), is_used, capacity(system))


def gv_curve(system: System, options: Options) -> Curve:
    """The GV bound at many δ."""
    distance = _distance(system, options)
    return best_curve(distance, [gv_search(_flows(system), distance)])


def gv_bound(system: System, delta: float, *, metric: Any = "hamming", depth: Any = None) -> Bound:
    """The GV bound at one δ."""
    system, delta, metric = check_question(system, delta, metric, depth)
    distance = _distance(system, Options(metric=metric))
    with progress("GV bound"):
        point = gv_search(_flows(system), distance).point(distance.scaled(delta))
    rate, y = bits(point.rate(distance.scaled(delta))), distance.y(point.log_y)
    return Bound(rate=rate, delta=delta, kind="gv", y=y, metric=metric.public)


def _markov(system: System, distance: Distance, memory: int) -> Markov:
    """The search on a graph whose states remember `memory` symbols more than the rules span.

    A hard rule of n states is taken to span n symbols. Unless `memory` asks for it, the states
    times the strings that they may remember stay below 512.
    """
    n_states = components_of(hard_rules(system))[0].n_states
    averages = (rule.average for rule in rules_of(system) if rule.average)
    spans = [len(word) for average in averages for word, _ in average.costs]
    most = int(math.log(max(511 / n_states, 1), max(len(system.alphabet), 2)))
    return Markov(Flows(system, min(max([n_states, *spans]) - 1, most) + memory), distance)


def markov_curve(system: System, options: Options) -> Curve:
    """The Markov bound at many δ."""
    distance = _distance(system, options)
    return best_curve(distance, [_markov(system, distance, options.memory)])


def markov_bound(
    system: System, delta: float, *, memory: int = 0, metric: Any = "hamming", depth: Any = None
) -> Bound:
    """The Markov bound at one δ."""
    system, delta, metric = check_question(system, delta, metric, depth)
    distance, memory = _distance(system, Options(metric=metric)), check_whole(memory, "memory")
    with progress("Markov bound"):
        best = _markov(system, distance, memory).best(distance.scaled(delta))
    rate, y = bits(best.rate(distance.scaled(delta))), distance.y(best.log_y)
    return Bound(rate=rate, delta=delta, kind="markov", y=y, memory=memory, metric=metric.public)


def _upper_options(system: System, hard: System, options: Options) -> list[Options]:
    """The options for bounds on the `hard` rules: as given, and with each share of symbols as p."""
    _distance(system, options)  # It refuses what it must.
    found, n_used = [options], is_in_use(hard).sum()
    for costs, low, high, _ in (rule.average for rule in _flows(system).rules):
        if 0 < len(costs) < n_used and all(len(word) == cost == 1 for word, cost in costs):
            marked = [word for word, _ in costs]
            found.append(replace(options, marked=marked, p=(max(low, 0.0), min(high, 1.0))))
    return found


def _plotkin(system: System, hard: System, options: Options) -> Curve:
    """The line from the capacity to 0 at the greatest mean distance of an allowed flow.

    That distance is taken from above, in costs of negative type.
    """
    flows, cover = _flows(system), upper.embeddings(hard, options.metric)[1]
    places = np.eye(len(system.alphabet)) if cover.places is None else cover.places
    cost = ((places[:, None] - places) ** 2).sum(axis=2) / 2
    furthest = frank_wolfe(flows.graph.symbol, cost, flows.best_flow, flows.typical.flow)
    top = capacity(system)
    end = cover.scale * (furthest.distance + 1e-10) if top else 0.0
    return Curve(lambda: end, lambda at: top * (1 - np.minimum(at, end) / end if end else at == 0))


def upper_curve(system: System, options: Options) -> Curve:
    """The upper bound at many δ."""
    hard = hard_rules(system)
    curves = [upper.upper_curve(hard, each) for each in _upper_options(system, hard, options)]
    curves.append(_plotkin(system, hard, options))
    return Curve(
        lambda: min(curve.end() for curve in curves),
        lambda deltas: np.min([curve.rates(deltas) for curve in curves], axis=0),
    )


def upper_bound(
    system: System, delta: float, *, span: Any = None, metric: Any = "hamming", **marks: Any
) -> Bound:
    """The upper bound at one δ."""
    system, delta, metric = check_question(system, delta, metric)
    hard, options = hard_rules(system), Options(**marks, metric=metric)
    bound_for = partial(upper.upper_bound, hard, delta, span=span, metric=metric)
    choices = _upper_options(system, hard, options)
    bounds = [bound_for(p=each.p, marked=each.marked) for each in choices]
    rate = float(_plotkin(system, hard, options).rates(np.array([delta]))[0])
    rate, kind = min((rate, "plotkin"), *((bound.rate, bound.kind) for bound in bounds))
    return Bound(rate=rate, delta=delta, kind=kind, metric=metric.public)
