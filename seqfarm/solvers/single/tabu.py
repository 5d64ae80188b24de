"""Compiled tabu search on one binary code. Each move is the best flip that is not resting."""

import math
from typing import NamedTuple

import numpy as np

from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    filled,
    highest,
    larger,
    load,
    spread,
    store,
    zeros,
)
from seqfarm.solvers.compiled.random import random_below
from seqfarm.solvers.single.code import (
    Code,
    change,
    chip,
    cubes_after,
    energy_and_peak,
    flip_gains,
    make_code,
    pair_gains,
)

STATE = np.dtype(
    [
        ("random", "u8"),
        ("moves", "i8"),
        ("age", "i8"),
        ("energy", "f8"),
        ("best", "f8"),
        ("best_energy", "f8"),
    ]
)
_NEVER = 1e12
_HEADS = 20


class FlipState(NamedTuple):
    """`free_at` is the age from which each place may flip, and `places` counts them.

    A skew-symmetric search has the `signs` that tie opposite chips. Its code may be one chip
    shorter or longer than `best`.
    """

    code: Code
    best: Array
    free_at: Array
    gains: Array
    places: Array
    signs: Array
    state: Array


class FlipSettings(NamedTuple):
    """Lower the energy, or by the sum of |C(k)|^3 the `peak`, down to `goal`.

    A flipped chip rests for `rest` moves, and up to `spread` more. Every `life` moves the search
    begins again: at random, or with `kick` flips of its best. Up to `head` chips at the start are
    then held to the signs of a chirp, whose long runs leave little to cancel.
    """

    goal: float
    skew: bool
    peak: bool
    rest: int
    spread: int
    life: int
    kick: int
    head: int = 0


def make_tabu(N: int, skew_length: int | None) -> FlipState:
    """Return a search for the best code of length N, among all or the skew-symmetric."""
    length = skew_length or N
    code = make_code(length, skew_length is not None)
    places = np.arange(code.size)
    signs = filled(1.0 - 2 * ((places - (length + 1) // 2) % 2), np.float32)
    free_at, gains = (zeros((code.size,), np.float32) for _ in range(2))
    state = np.zeros(1, STATE)
    return FlipState(code, np.ones(N), free_at, gains, filled(places, np.float32), signs, state)


@kernel
def _flip(tabu: FlipState, settings: FlipSettings, p: int) -> None:
    code, opposite = tabu.code, tabu.code.length + 1 - p
    for turn in range(1 + (settings.skew and opposite != p)):
        place = opposite if turn else p
        change(code, place, -2 * chip(code, place))


@kernel
def _begin(tabu: FlipState, settings: FlipSettings) -> None:
    code, state, L = tabu.code, tabu.state[0], tabu.code.length
    held = max(0, settings.head - random_below(tabu.state, _HEADS))
    rate = 1 / (L * (1.6 + random_below(tabu.state, 1100) / 1000))  # a whole sweep's is 1 / 2 L
    lead = random_below(tabu.state, 500) / 1000
    for p in range(1, L + 1):
        wanted = 2.0 * random_below(tabu.state, 2) - 1
        if p <= held:
            wanted = 1.0 - 2 * (int(p * p * rate + lead) & 1)
        elif settings.skew and 2 * p > L + 1:
            wanted = chip(code, L + 1 - p) * tabu.signs[p]
        elif not settings.skew and (settings.kick or not state.moves):
            kicked = state.moves > 0 and random_below(tabu.state, L) < settings.kick
            wanted = tabu.best[p - 1] * (-1.0 if kicked else 1.0)
        if wanted != chip(code, p):
            change(code, p, wanted - chip(code, p))
    for p in range(code.size):
        tabu.free_at[p] = 0 if held < p <= (L // 2 if settings.skew else L) else _NEVER
    state.age, state.energy = 0, energy_and_peak(code)[0]


@kernel
def _move(tabu: FlipState, settings: FlipSettings) -> None:
    code, state = tabu.code, tabu.state[0]
    top = spread(tabu.gains, -math.inf)
    last, end = top, (code.length // 2 if settings.skew else code.length) + 1
    for j in range(0, end, WIDTH):
        if settings.peak:
            gains = cubes_after(code, j) * -1.0
        else:
            gains = pair_gains(code, j, tabu.signs) if settings.skew else flip_gains(code, j)
        resting = larger(load(tabu.free_at, j) - np.float64(state.age), spread(tabu.gains, 0.0))
        gains -= resting * _NEVER
        store(tabu.gains, j, gains)
        top = larger(gains, top)
    gain = highest(top)
    for j in range(0, end, WIDTH):
        last = larger((load(tabu.gains, j) - gain) * 1e6 + load(tabu.places, j), last)
    p = int(highest(last))
    _flip(tabu, settings, p)
    state.age, state.energy = state.age + 1, state.energy - gain
    tabu.free_at[p] = state.age + settings.rest + random_below(tabu.state, settings.spread)


@kernel
def _keep_if_best(tabu: FlipState, settings: FlipSettings) -> None:
    """Judge the code as it would be at the length wanted, with one chip more or less."""
    code, state = tabu.code, tabu.state[0]
    score = energy = state.energy
    extra = len(tabu.best) - code.length
    if settings.peak:
        energy, score = energy_and_peak(code)
    elif extra > 0:
        score = energy = energy + code.length - 2 * abs(code.cubic[0])
    elif extra < 0:
        score = energy = energy + 3 * code.length - 1 - 2 * chip(code, 1) * code.cubic[1]
    if (score, energy) < (state.best, state.best_energy):
        state.best, state.best_energy = score, energy
        for n in range(len(tabu.best)):
            tabu.best[n] = chip(code, n + 1 - extra)
        if extra > 0:
            tabu.best[0] = -1 if code.cubic[0] > 0 else 1


def search(tabu: FlipState, settings: FlipSettings, trace: Array, stride: int) -> int:
    """Write the best score after each `stride` moves; return how many entries that took."""
    state = tabu.state[0]
    for done in range(len(trace)):
        if state.best <= settings.goal:
            return done
        for _ in range(stride):
            if state.moves == 0 or state.age >= settings.life:
                _begin(tabu, settings)
            else:
                _move(tabu, settings)
            state.moves += 1
            _keep_if_best(tabu, settings)
        trace[done] = state.best
    return len(trace)
