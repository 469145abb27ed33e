"""MA, the paper's memetic algorithm (its Algorithm 1)."""

import math
from bisect import bisect
from itertools import accumulate
from operator import attrgetter

import numpy as np

from cars_mip.heuristics.paper.arrays import Individual, Ints, blank_solution
from cars_mip.heuristics.paper.construct import nearest_neighbour_trip
from cars_mip.heuristics.paper.costs import penalised_costs
from cars_mip.heuristics.paper.genetics import cross, mutate
from cars_mip.heuristics.paper.params import MaParams
from cars_mip.heuristics.paper.run import Run
from cars_mip.instances.instance import Instance
from cars_mip.runtime.tracker import Tracker

by_cost = attrgetter("cost")


def run_ma(
    instance: Instance, tracker: Tracker, params: MaParams, seed: int, *, until_time_limit: bool = False
) -> None:
    """Evolve until the paper's stop rules hold.

    With ``until_time_limit`` the time limit replaces the number of generations, and a population that has
    stopped improving is followed by a new one.
    """
    if (costs := penalised_costs(instance, tracker.done)) is None:
        return
    run = Run(instance, costs, tracker, seed, params.literal)
    if until_time_limit and run.has_deadline():
        while True:
            _evolve(run, params, math.inf)
            if tracker.done():
                return
    _evolve(run, params, params.generations)


def _evolve(run: Run, params: MaParams, generations: float) -> None:
    """The life of one population."""
    run.best_cost = math.inf
    matings = _share(params.crossover_rate, params.population)
    renewals = _share(params.renewal_rate, params.population)
    longest_mutation = _share(params.mutation_rate, run.instance.num_cities)
    patience = params.patience or max(1, _share(0.3, params.generations))

    population = []
    for _ in range(params.population):
        population.append(_newcomer(run, with_descent=True))
        if run.tracker.done():
            return

    for _ in run.rounds(generations, patience):
        for _ in range(matings):
            dad, mom = select_parents(population, run.rng)
            family = [population[dad], population[mom]]
            for tour, cars in _crossover(run, population[dad], population[mom]):
                _mutate(run, cars, longest_mutation, params.literal)
                family.append(run.improve(tour, cars))
            population[dad], population[mom] = sorted(family, key=by_cost)[:2]
            if run.tracker.done():
                return
        population.sort(key=by_cost)
        for worst in range(params.population - renewals, params.population):
            population[worst] = _newcomer(run, with_descent=not params.literal)
            if run.tracker.done():
                return


def select_parents(population: list[Individual], rng: np.random.Generator) -> tuple[int, int]:
    """Two different individuals by roulette wheel. Fitness is the inverse of the cost."""
    fitness = [1 / (individual.cost or 1) for individual in population]
    dad = _spin(fitness, rng)
    del fitness[dad]
    mom = _spin(fitness, rng)
    return dad, mom + (mom >= dad)


def _spin(weights: list[float], rng: np.random.Generator) -> int:
    wheel = list(accumulate(weights))
    return bisect(wheel, rng.random() * wheel[-1], hi=len(wheel) - 1)


def _newcomer(run: Run, with_descent: bool) -> Individual:
    tour, cars = blank_solution(run.instance.num_cities, run.instance.base)
    order = run.rental_order()
    nearest_neighbour_trip(run.travel, tour, cars, order, run.rng.random(len(order)))
    run.repair(tour, cars)
    construction = run.record(tour, cars)
    return run.improve(tour.copy(), cars.copy()) if with_descent else construction


def _crossover(run: Run, dad: Individual, mom: Individual) -> list[tuple[Ints, Ints]]:
    n = run.instance.num_cities
    start, end = sorted(1 + int(run.rng.random() * n) for _ in range(2))
    children = []
    for outer, middle in ((dad, mom), (mom, dad)):
        tour, cars = outer.tour.copy(), outer.cars.copy()
        cross(tour, cars, middle.tour, middle.cars, start, end, run.rng.permutation(n))
        children.append((tour, cars))
    return children


def _mutate(run: Run, cars: Ints, longest: int, random_lengths: bool) -> None:
    if longest:
        start_draws, length_draws = run.rng.random((2, run.instance.num_cars))
        lengths = 1 + length_draws * longest if random_lengths else np.full(len(start_draws), longest)
        mutate(cars, (start_draws * len(cars)).astype(np.int64), lengths.astype(np.int64))


def _share(rate: float, whole: int) -> int:
    """Rounded down, but to no less than 1 unless the rate is 0. The margin makes 0.29 * 100 be 29."""
    return max(int(rate > 0), int(rate * whole + 1e-9))
