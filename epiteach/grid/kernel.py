"""The compiled loops of `seir_grid`.

A *run* is one choice of t_I, t_total, R0, alpha and I0. A *point* is a run and a tau.
Five things make the search quick:

- tau only scales the deaths, so a run is stepped once and scored for every tau.
- alpha does nothing until the lockdown, so runs that differ only in it share those days.
- Points that are plainly too high or too low are not scored day by day.
- Only runs that fit the data are taken on to the horizon.
- Runs advance side by side, in a block that stays in the processor's cache. The
  innermost loops go across the block, so that one instruction serves several runs.

`fastmath` is off: no sum is reordered, and every processor gives the same bits.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy import ndarray

LANES = 200  # runs in a block: two whole sweeps of the usual 100 values of I0
GROUP = 8  # runs that are scored, or passed over, together
# block[S, i] is S in run i. BALANCE is the tau at which the run's misses cancel out.
ROWS = 11
BALANCE, S, E, I, R, LOWEST_S, CONTACT, ALPHA, SIGMA, GAMMA, LEAST_ERROR = range(ROWS)
# As a record, a block has a shape that the compiler knows: it can see that rows never overlap.
BLOCK = np.dtype([("rows", np.float64, (ROWS, LANES))])
TOO_BRIEF, TOO_MANY_EXPOSED, OVERSHOT = range(3)  # why a run is left out
ONE_DAY = 1 - 1e-9  # less rounding, since t_E is a difference

compiled = njit(cache=True, nogil=True, error_model="numpy")
inlined = njit(inline="always", error_model="numpy")


@compiled
def _zeros(rows: int) -> ndarray:
    """Rows that start on a 64-byte boundary, which the processor reads faster."""
    memory = np.zeros(rows * LANES + 8)
    skip = -np.int64(memory.ctypes.data) % 64 // 8
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)


@inlined
def _lesser(old: float, new: float) -> float:
    return new if new < old else old  # one instruction, where min() takes three


@inlined
def _start(
    block: ndarray, i: Any, t_I: float, t_E: float, R0: float, alpha: float, I0: float, N: float
) -> None:
    beta = R0 / t_I
    exposed = beta * t_E * I0
    block[S, i] = block[LOWEST_S, i] = N - exposed - I0
    block[E, i], block[I, i], block[R, i] = exposed, I0, 0.0
    block[BALANCE, i] = 0.0
    block[CONTACT, i], block[ALPHA, i] = beta / N, alpha
    block[SIGMA, i], block[GAMMA, i] = 1 / t_E, 1 / t_I


@inlined
def _step(block: ndarray, i: int) -> None:
    """One day of Euler's method for run i."""
    susceptible, exposed, ill = block[S, i], block[E, i], block[I, i]
    sigma, gamma = block[SIGMA, i], block[GAMMA, i]
    infected = block[CONTACT, i] * susceptible * ill
    block[S, i] = susceptible - infected
    block[E, i] = (1 - sigma) * exposed + infected
    block[I, i] = (1 - gamma) * ill + sigma * exposed
    block[R, i] += gamma * ill
    block[LOWEST_S, i] = _lesser(block[LOWEST_S, i], block[S, i])


@inlined
def _lock_down(block: ndarray) -> None:
    for i in range(LANES):
        block[CONTACT, i] *= block[ALPHA, i]


@compiled
def _copy_state(source: ndarray, target: ndarray) -> None:
    for row in range(CONTACT):
        for i in range(LANES):
            target[row, i] = source[row, i]


@compiled
def _fill(
    record: np.void, first: int, lanes: int, axes: tuple, N: float, left_out: ndarray
) -> None:
    """Start the runs numbered from `first`, counting like an odometer with I0 the fastest."""
    t_I, t_total, R0, alpha, I0, _ = axes
    block, lane = record["rows"], 0
    while lane < lanes:
        rest, e = divmod(first + lane, len(I0))
        rest, d = divmod(rest, len(alpha))
        rest, c = divmod(rest, len(R0))
        a, b = divmod(rest, len(t_total))
        ill, latent, spread, contact = t_I[a], t_total[b] - t_I[a], R0[c], alpha[d]
        seeds, crowded = I0[e : e + lanes - lane], 0
        for j in range(len(seeds)):
            i = np.uint64(lane + j)  # unsigned, so that no test for a negative index is compiled
            _start(block, i, ill, latent, spread, contact, seeds[j], N)
            crowded += block[S, i] < 0
        if latent < ONE_DAY:
            left_out[TOO_BRIEF] += len(seeds)
            block[LOWEST_S, lane : lane + len(seeds)] = -1.0  # as for any impossible run
        else:
            left_out[TOO_MANY_EXPOSED] += crowded
        lane += len(seeds)


@compiled
def _compare(record: np.void, data: tuple, day: int, until: int, ratios: ndarray) -> None:
    """Step through some of the data's days, and set ratios[day, i] to weight * observed / R."""
    block, (observed, weights, _) = record["rows"], data
    while day < until:
        weighted = weights[day] * observed[day]
        if day + 1 == until:
            for i in range(LANES):
                _step(block, i)
                ratio = weighted / block[R, i]
                block[BALANCE, i] += ratio
                ratios[day, i] = ratio
            day += 1
            continue
        following = weights[day + 1] * observed[day + 1]
        for i in range(LANES):  # two days at once share a division, the slowest step
            _step(block, i)
            earlier = block[R, i]
            _step(block, i)
            inverse = 1 / (earlier * block[R, i])
            ratio, next_ratio = weighted * block[R, i] * inverse, following * earlier * inverse
            block[BALANCE, i] += ratio + next_ratio
            ratios[day, i], ratios[day + 1, i] = ratio, next_ratio
        day += 2


@compiled
def _score(
    record: np.void, weights: ndarray, tau: ndarray, ratios: ndarray, limit: float, errors: ndarray
) -> None:
    """Set errors[k, i] and each run's least error. One that must be over `limit` may be set to inf.

    A day's term, weight * |F - observed| / F with F = tau * R, is rearranged as
    |weight * tau - ratio| / tau, so that one division serves every tau. Without the bars, misses
    could cancel, and the terms would add up to (tau - BALANCE) / tau: no error is less than that.
    """
    block, flat = record["rows"], ratios.reshape(-1)
    for i in range(LANES):
        block[LEAST_ERROR, i] = np.inf
    for k in range(len(tau)):
        share, scale = tau[k], 1 / tau[k]
        reach = (limit + 1e-9) * share  # a little more, for rounding
        hopeful = 0  # a bit for each group
        for i in range(LANES):
            near = abs(share - block[BALANCE, i]) < reach
            errors[k, i] = 0.0 if near else np.inf
            hopeful |= near << (i // GROUP)
        last = 0
        while hopeful >> last:  # take each stretch of hopeful groups
            first = last
            while not hopeful >> first & 1:
                first += 1
            last = first
            while hopeful >> last & 1:
                last += 1
            sums = errors[k, first * GROUP : last * GROUP]
            for day in range(0, len(weights), 4):  # four days at once save trips to memory
                a, b = weights[day] * share, weights[day + 1] * share
                c, d = weights[day + 2] * share, weights[day + 3] * share
                rows = flat[day * LANES + first * GROUP :]  # flat, so their spacing is known
                for i in range(len(sums)):
                    first_two = abs(a - rows[i]) + abs(b - rows[i + LANES])
                    last_two = abs(c - rows[i + 2 * LANES]) + abs(d - rows[i + 3 * LANES])
                    sums[i] += first_two + last_two
        if hopeful:
            for i in range(LANES):
                errors[k, i] *= scale
                block[LEAST_ERROR, i] = _lesser(block[LEAST_ERROR, i], errors[k, i])


@compiled
def _advance(record: np.void, lanes: int, days: int) -> None:
    block = record["rows"]
    for _ in range(days // 2):  # two days at once save trips to memory
        for i in range(lanes):
            _step(block, i)
            _step(block, i)
    if days % 2:
        for i in range(lanes):
            _step(block, i)


@compiled
def _run_on(record: np.void, chosen: ndarray, first_day: int, lockdown: int, horizon: int) -> None:
    """Move the chosen runs to the front of the block, and take them to the horizon."""
    block = record["rows"]
    for j in range(len(chosen)):
        for row in range(S, LEAST_ERROR):
            block[row, j] = block[row, chosen[j]]
    lanes = -(-len(chosen) // GROUP) * GROUP  # spare lanes cost less than a remainder
    if first_day <= lockdown:
        _advance(record, lanes, lockdown - first_day)
        _lock_down(block)
    _advance(record, lanes, horizon - max(first_day, lockdown))


@compiled
def _tally(errors: ndarray, finals: ndarray, epsilon: ndarray, tally: ndarray) -> None:
    """Add points under epsilon[0] to each threshold's count, least, greatest and sum."""
    n = len(errors)
    for e in range(len(epsilon)):
        low, high, total = tally[e, 1], tally[e, 2], tally[e, 3]
        stricter, passed = epsilon[min(e + 1, len(epsilon) - 1)], np.uint64(0)
        for j in range(n):
            error, final = errors[j], finals[j]
            low, high, total = _lesser(low, final), final if final > high else high, total + final
            errors[passed], finals[passed] = error, final
            passed += np.uint64(error < stricter)  # no `if`: its outcome could not be predicted
        tally[e, 0], tally[e, 1], tally[e, 2], tally[e, 3] = tally[e, 0] + n, low, high, total
        n = np.int64(passed)  # type: ignore[assignment]


@compiled
def search(
    first: int,
    last: int,
    axes: tuple,
    N: float,
    data: tuple,
    horizon: int,
    epsilon: ndarray,
    tally: ndarray,
    left_out: ndarray,
    kept: ndarray,
) -> tuple[float, int, float]:
    """Search runs first to last - 1, and return the best point's error, number and final deaths.

    `data` is (observed, weights, lockdown), with weights padded by zeros to a multiple of four.
    `epsilon` falls. `tally` and `left_out` are added to. `kept`, if it has rows, receives each
    accepted point's number, error and final deaths.
    """
    tau, (observed, weights, lockdown) = axes[5], data
    block = _zeros(ROWS)
    least = block[LEAST_ERROR]
    record = block.reshape(ROWS * LANES).view(BLOCK)[0]  # the same memory, while `block` lives
    ratios, errors = _zeros(len(weights)), _zeros(len(tau))
    chosen = np.empty(LANES, np.uint64)
    fits, finals = np.empty(LANES * len(tau)), np.empty(LANES * len(tau))
    loosest = epsilon[0]
    day_zero: Any = np.int64(0)  # for a bare 0, numba would compile _compare a second time
    eve, at_lockdown = min(lockdown, len(observed)), _zeros(CONTACT)
    family = len(axes[3]) * len(axes[4])  # neighbouring runs that differ only in alpha and I0
    best, n_kept = (np.inf, -1, np.nan), 0
    for begin in range(first, last, LANES):
        lanes = min(LANES, last - begin)
        _fill(record, begin, lanes, axes, N, left_out)
        same_family = (begin - LANES) // family == (begin + lanes - 1) // family
        if begin > first and same_family and LANES % len(axes[4]) == 0:
            _copy_state(at_lockdown, block)  # the last block, but for alpha; its ratios stand too
        else:
            _compare(record, data, day_zero, eve, ratios)
            _copy_state(block, at_lockdown)
        if eve < len(observed):
            _lock_down(block)
            _compare(record, data, eve, len(observed), ratios)
        worth_it = max(loosest, best[0])
        _score(record, weights, tau, ratios, worth_it, errors)

        n, impossible = 0, 0
        for i in range(lanes):
            chosen[n] = i
            n += (least[i] < worth_it) & (block[LOWEST_S, i] >= 0)
            impossible += block[LOWEST_S, i] < 0
        _run_on(record, chosen[:n], len(observed), lockdown, horizon)

        m = np.uint64(0)
        for j in range(n):
            if block[LOWEST_S, j] < 0:
                impossible += 1
                continue
            i, removed = chosen[j], block[R, j]
            number: int = (begin + np.int64(i)) * len(tau)  # type: ignore[assignment]
            if least[i] < best[0] or len(kept):  # seldom, so it stays out of the loop below
                for k in range(len(tau)):
                    if errors[k, i] < best[0]:
                        best = (errors[k, i], number + k, tau[k] * removed)
                    if errors[k, i] < loosest and n_kept < len(kept):
                        kept[n_kept, 0], kept[n_kept, 1] = number + k, errors[k, i]
                        kept[n_kept, 2] = tau[k] * removed
                        n_kept += 1
            for k in range(len(tau)):
                if errors[k, i] < loosest:
                    fits[m], finals[m] = errors[k, i], tau[k] * removed
                    m += np.uint64(1)
        _tally(fits[:m], finals[:m], epsilon, tally)
        left_out[OVERSHOT] += impossible
    left_out[OVERSHOT] -= left_out[TOO_BRIEF] + left_out[TOO_MANY_EXPOSED]  # counted already
    return best


@compiled
def trace(runs: ndarray, N: float, lockdown: int, states: ndarray) -> None:
    """Fill states[day, compartment, run] with R, I, E and S, or as many as it has room for."""
    block = np.zeros((ROWS, LANES))
    for begin in range(0, len(runs), LANES):
        lanes = min(LANES, len(runs) - begin)
        for i in range(lanes):
            run = runs[begin + i]
            _start(block, i, run[0], run[1], run[2], run[3], run[4], N)
        for day in range(len(states)):
            for c in range(states.shape[1]):
                for i in range(lanes):
                    states[day, c, begin + i] = block[R - c, i]
            if day == lockdown:
                _lock_down(block)
            for i in range(lanes):
                _step(block, i)
