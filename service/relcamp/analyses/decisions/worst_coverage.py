"""The search for the component reliabilities at which each method covers least.

Coverage is a saw: it drops wherever the true reliability passes below the bound of a likely
outcome. So the search looks widely first, and then follows many low points at once.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from relcamp.analyses.decisions.search import Case, Search, reliability_near
from relcamp_core.arrays import Floats
from relcamp_core.pass_fail.method import Formula
from relcamp_core.pass_fail.methods import METHODS

# Estimated seconds for the survey, and for each method in each later round.
_SECONDS_FOR_THE_SURVEY, _SECONDS_FOR_A_CLOSER_LOOK = 20, 0.5
# How many points share the work of one: a formula's bounds serve them all, and so do most of
# buehler's searches.
_SHARING_A_FORMULA, _SHARING_SEARCHES = 100, 6
_SCATTERED = 700
# How far each later round strays from a method's worst points, as a share of the range.
_STRIDES = (0.12, 0.06, 0.03, 0.01)
_TRIES_FROM_A_POINT = 8


def case_at(search: Search, span: Floats, place: Floats, methods: Sequence[str]) -> Case:
    """`span` holds each component's least and greatest unreliability, and `place` runs from 0 to 1
    between them, evenly in the log odds."""
    least, most = logit(span)
    p = np.array([reliability_near(q) for q in expit(least + place * (most - least))])
    p = np.clip(p, *np.round(1 - span[::-1], 15))
    return {"p": search.by_name(p.tolist()), "methods": ", ".join(methods)}


def explore(search: Search, span: Floats, methods: Sequence[str]) -> pd.DataFrame:
    """Every point tried. Those of the survey, which all methods share, are marked."""
    types, rng = span.shape[1], np.random.default_rng(0)
    costs = {method: _seconds(search, span, method) for method in methods}
    count = int(np.clip(_SECONDS_FOR_THE_SURVEY / sum(costs.values()), 16, 150))
    cases = [case_at(search, span, place, methods) for place in _survey(types, count, rng)]
    survey = list(cases)
    if cheap := [method for method in methods if costs[method] < 5e-3]:
        # The teeth are closer where failures are many, so more of the points go there.
        cases += [case_at(search, span, at**0.8, cheap) for at in _scatter(types, _SCATTERED, rng)]
    rows = search.evaluate(cases)
    shared = {label for label, case in search.cases.items() if case in survey}
    least, most = logit(span)
    for stride in _STRIDES[: 1 if search.replications else None]:
        cases = []
        for method, own in rows.dropna(subset="coverage").groupby("method", sort=False):
            count = int(np.clip(_SECONDS_FOR_A_CLOSER_LOOK / costs[str(method)], 3, 120))
            starts = max(1, count // _TRIES_FROM_A_POINT)
            worst = own.round({"coverage": 9}).nsmallest(starts, "coverage").p
            centres = logit(1 - np.array([list(p.values()) for p in worst]))
            centres = (centres - least) / np.maximum(most - least, 1e-9)
            # Strides of unlike lengths let one component move far while another stays on its tooth.
            steps = stride * rng.standard_t(2, (count, types))
            places = (np.resize(centres, (count, types)) + steps).clip(0, 1)
            cases += [case_at(search, span, place, [str(method)]) for place in places]
        rows = search.evaluate(cases)
    return rows.assign(survey=rows.case.isin(shared))


def _seconds(search: Search, span: Floats, method: str) -> float:
    case = case_at(search, span, np.full(span.shape[1], 0.7), [method])
    seconds = search.seconds(case, search.replications)
    if isinstance(METHODS.get(method), Formula) and not search.replications and seconds < 1:
        seconds /= _SHARING_SEARCHES if method == "buehler" else _SHARING_A_FORMULA
    return 1e-3 + seconds


def _survey(types: int, count: int, rng: np.random.Generator) -> Floats:
    """Equal reliabilities, one weak component among strong ones, corners, and an even scatter."""
    equal = np.linspace(0, 1, count if types == 1 else max(4, count // 8))[:, None] * np.ones(types)
    one_weak = np.concatenate([level * np.eye(types) for level in (0.8, 0.6, 1)])[: count // 3]
    corners = np.array(list(product((0, 1), repeat=types))) if 2**types <= count // 8 else equal[:0]
    rest = max(0, count - len(equal) - len(one_weak) - len(corners))
    return np.concatenate([equal, one_weak, corners, _scatter(types, rest, rng)])


def _scatter(types: int, count: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube."""
    return rng.permuted(np.tile((np.arange(count) + 0.5) / max(count, 1), (types, 1)), axis=1).T
