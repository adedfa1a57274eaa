"""The daily loop, and replicates of it."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from numbers import Integral
from threading import Event

import loky
import numpy as np

from epiteach.agents import records, rules
from epiteach.agents.contacts import find_contacts, sort_into_cells
from epiteach.agents.random_streams import day_key
from epiteach.agents.results import Simulation
from epiteach.agents.scenario import MEMORY, Scenario, covers, final_population
from epiteach.agents.town import (
    Town,
    deal_seats,
    found_town,
    group_table,
    imported_cases,
    open_clusters,
)
from epiteach.checks import as_count, as_several
from epiteach.workers import spread

MAX_RESULT_BYTES = 10**9


def simulate(
    scenario: Scenario,
    runs: int = 1,
    seed: int | None = None,
    *,
    keep: Iterable[int] = (),
    resume: Town | None = None,
    executor: Executor | None = None,
) -> Simulation:
    """Simulate a scenario, person by person and day by day.

    Parameters
    ----------
    scenario : Scenario
    runs : int
        How many replicates, each in a town of its own.
    seed : int, optional
        With a replicate's number, it fixes all of its luck, on any machine. Scenarios with one
        seed are identical until they part. By default 0, or that of the town resumed.
    keep : sequence of int
        The days at whose end to keep every replicate's `Town`, to map, save or resume.
    resume : Town, optional
        Carry on from this town, under `scenario`. With the town's own seed, the first replicate
        is its uninterrupted run, and any more are other futures of the same town.
    executor : concurrent.futures.Executor, optional
        Where to run the replicates. By default, on every core.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> village = Scenario(population=2_000, radius=540, clusters=5, days=40)
    >>> whole_run = simulate(village, seed=1, keep=[20])
    >>> whole_run.daily.loc[(0, 0), ["susceptible", "infected"]].tolist()
    [1990, 10]
    >>> simulate(village, resume=whole_run.towns[0, 20]).daily.equals(whole_run.daily)
    True
    """
    if not isinstance(scenario, Scenario):
        raise ValueError(
            f"scenario must be a Scenario, such as et.studies.agents.SCENARIOS['BASE'], "
            f"not {scenario!r}."
        )
    if resume is not None:
        _check_resume(scenario, resume)
    first_day, first_run, own_seed = (resume.day, resume.run, resume.seed) if resume else (0, 0, 0)
    runs = as_count(runs, "runs", most=1_000_000)
    seed = as_count(own_seed if seed is None else seed, "seed", least=0, most=2**63 - 2)
    keep = {
        as_count(day, "A day to keep", least=first_day, most=scenario.days)
        for day in as_several(keep, "keep", Integral)
    }
    _check_result_size(scenario, runs, len(keep))

    numbers = range(first_run, first_run + runs)
    histories, kept = zip(
        *_run_all(partial(_replicate, scenario, seed, keep, resume), numbers, executor), strict=True
    )
    towns = {(town.run, town.day): town for some in kept for town in some}
    return Simulation(scenario, towns, numbers, np.stack(histories))


def _run_all(replicate: Callable, numbers: range, executor: Executor | None) -> list:
    if executor is not None:
        return spread(replicate, numbers, executor=executor, label="replicates")
    # Threads will do, as the compiled rules release Python's lock. A thread cannot be killed,
    # so after Ctrl-C it is asked to stop at the end of its day.
    stop = Event()
    with ThreadPoolExecutor(loky.cpu_count()) as pool:
        try:
            return spread(partial(replicate, stop=stop), numbers, executor=pool, label="replicates")
        finally:
            stop.set()


def _replicate(
    scenario: Scenario,
    seed: int,
    keep: set[int],
    resume: Town | None,
    run: int,
    stop: Event | None = None,
) -> tuple[np.ndarray, list[Town]]:
    start = resume or found_town(scenario, seed, run)
    history = np.zeros((scenario.days + 1, len(scenario.groups)), records.TALLY)
    history[: start.day + 1] = start._history
    groups = group_table(scenario, start.day)
    people, grid = sort_into_cells(start._people, scenario.radius, groups["reach"].max())
    clusters = open_clusters(people, scenario, start.day)
    walks = np.empty(len(people), records.WALK)
    hazard = _hazard(scenario, oldest=int(people["age"].max()))
    # Indexed by symptoms: none, sick, hospitalised.
    infectiousness = np.array([1, scenario.sick_infectiousness, scenario.hospital_infectiousness])
    proximity_risk = scenario.proximity_probability * infectiousness
    cluster_risk = scenario.cluster_probability * infectiousness
    latency = scenario.latency

    kept = [replace(start, scenario=scenario, seed=seed, run=run)] if start.day in keep else []
    today = np.zeros(len(groups), records.TALLY)
    events = today[list(records.EVENTS)]  # a view: these start again each day, and the rest stand
    rules.take_census(people, today)
    for day in range(start.day + 1, scenario.days + 1):
        if stop and stop.is_set():
            break
        key, events[:] = day_key(seed, run, day), 0

        if phases := [phase for phase in scenario.phases if phase.start == day]:
            for index, group in enumerate(scenario.groups):
                if scenario.redraw_clusters and any(covers(phase, group) for phase in phases):
                    deal_seats(people, index, key)
            groups, clusters = group_table(scenario, day), open_clusters(people, scenario, day)

        if today["infected"].any() or scenario.imports:  # otherwise it is over
            state = (people, groups, today, key)
            rules.plan_walks(*state, walks, scenario.step_length)
            lengths = scenario.step_length, scenario.contact_distance
            contacts = find_contacts(people, groups, walks, grid, latency, *lengths)
            rules.spread_by_proximity(*state, contacts, proximity_risk)
            rules.spread_in_clusters(*state, *clusters, cluster_risk, latency)
            if scenario.environment_probability:
                environment = scenario.environment_probability, scenario.environment_threshold
                rules.spread_from_environment(*state, grid, latency, *environment)
            if scenario.waning_probability:
                waning = scenario.waning_probability, scenario.min_immunity
                rules.lose_immunity(people, today, key, *waning)
            illness = scenario.symptom_probability, scenario.hospital_probability
            rules.progress(*state, hazard, scenario.incubation, *illness)
        history[day] = today

        if scenario.imports and day > 1 and (day - 1) % scenario.import_period == 0:
            newcomers = imported_cases(scenario, len(people), key)
            rules.take_census(newcomers, today)
            people = np.concatenate([people, newcomers])
            people, grid = sort_into_cells(people, scenario.radius, groups["reach"].max())
            clusters = open_clusters(people, scenario, day)
            walks = np.empty(len(people), records.WALK)
        if day in keep:
            # Nobody changes after the last day, and copying records is slow.
            then = people if day == scenario.days else people.copy()
            kept.append(Town(scenario, seed, run, day, then, history[: day + 1].copy()))
    return history, kept


def _hazard(scenario: Scenario, oldest: int) -> np.ndarray:
    """The chance that an infection ends today, by group and age: a^e / (1^e + ... + M^e)."""
    longest = max(oldest, *(group.max_duration for group in scenario.groups))
    hazard = np.ones((len(scenario.groups), longest + 2))
    for row, group in zip(hazard, scenario.groups, strict=True):
        weights = [age**scenario.duration_exponent for age in range(group.max_duration + 1)]
        row[: len(weights)] = np.divide(weights, sum(weights[1:]))
    return hazard


def _check_resume(scenario: Scenario, town: Town) -> None:
    if not isinstance(town, Town):
        raise ValueError(f"resume must be a Town, not {town!r}. Read a file with et.agents.load.")
    if town.day > scenario.days:
        raise ValueError(f"The town is at day {town.day}, past the horizon: days={scenario.days}.")
    for name, ours, theirs in zip(
        ("population", "radius", "groups"), _layout(scenario), _layout(town.scenario), strict=True
    ):
        if ours != theirs:
            raise ValueError(f"The town was built with {name} {theirs}, not {ours}.")


def _layout(scenario: Scenario) -> tuple:
    shares = [(group.name, group.share) for group in scenario.groups]
    return scenario.population, scenario.radius, shares


def _check_result_size(scenario: Scenario, runs: int, kept_days: int) -> None:
    history = (scenario.days + 1) * len(scenario.groups) * records.TALLY.itemsize
    town = history + final_population(scenario) * records.PERSON.itemsize
    size = runs * (history + kept_days * town)
    if size > MAX_RESULT_BYTES:
        raise ValueError(
            f"{runs:,} runs of {scenario.days:,} days, keeping {kept_days:,} towns from each, need "
            f"{size / 1e9:.1f} GB, past {MAX_RESULT_BYTES / 1e9:g} GB{MEMORY}. "
            "Lower runs, or keep fewer days."
        )
