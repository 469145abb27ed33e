"""Why a claimed cost is wrong: the two ways in which other solvers misread an instance."""

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.instances.derived import with_rules
from cars_mip.instances.formats.carslib import with_rounded_distances
from cars_mip.instances.instance import has_additions
from cars_mip.result import Cost
from cars_mip.solving.starts import finds_cheapest_cars, with_cheapest_cars
from cars_mip.text.numbers import format_cost
from cars_mip.verification.stated_cost import tolerance

_TRANSPOSED = (
    "the fee matrix is read transposed (here a row is where the car is rented, a column where it is dropped)"
)
_ROUNDED = "distances are rounded as in TSPLIB (CaRSLib truncates them)"


def same_cost(instance: Instance, claimed: Cost, scaled: int) -> bool:
    """Equal but for what rounding and the claim's own precision explain."""
    real = instance.unscale(scaled)
    return abs(claimed - real) <= tolerance(instance, claimed, real)


def wrong_cost(
    instance: Instance, solution: Solution, scaled: int, claimed: Cost, *, cars_given: bool
) -> str | None:
    """Why the claim does not pass, unless it does. One that cannot be checked does not."""
    if same_cost(instance, claimed, scaled):
        return None
    cars_given |= instance.num_cars == 1
    real = format_cost(instance, instance.unscale(scaled))
    if not cars_given and (claimed > instance.unscale(scaled) or not finds_cheapest_cars(instance)):
        found = f"with the cheapest ones found, the tour costs {real}"
        return f"The claimed cost is {claimed}, which cannot be checked without the cars: {found}."
    wrong = f"The claimed cost is {claimed}, but the real cost is {real}."
    diagnosis = diagnose(instance, solution, claimed, cars_given=cars_given)
    return f"{wrong} {diagnosis}" if diagnosis else wrong


def diagnose(instance: Instance, solution: Solution, claimed: Cost, *, cars_given: bool) -> str | None:
    """A sentence on the misreading under which the claim would hold, if there is one."""
    readings = [(_TRANSPOSED, _for_pricing(instance, transposed=True))]
    if not has_additions(instance) and (rounded := with_rounded_distances(instance)) is not None:
        readings += [
            (_ROUNDED, _for_pricing(rounded, transposed=False)),
            (f"{_TRANSPOSED}, and {_ROUNDED}", _for_pricing(rounded, transposed=True)),
        ]

    def holds(reading: Instance, driven: Solution | None) -> bool:
        cost = evaluate(reading, driven).scaled_cost if driven else None
        return cost is not None and same_cost(instance, claimed, cost)

    for explanation, reading in readings:
        if holds(reading, solution if cars_given else with_cheapest_cars(reading, solution.tour)[0]):
            backwards = Solution(solution.tour[:1] + solution.tour[:0:-1], solution.cars[::-1])
            may_reverse = not has_additions(instance) or evaluate(instance, backwards).feasible
            does_cost = may_reverse and holds(instance, backwards)
            remedy = " Driven in reverse, the tour does cost that." if does_cost else ""
            return f"The claim holds if {explanation}.{remedy}"
    return None


def _for_pricing(instance: Instance, *, transposed: bool) -> Instance:
    """Its costs are the instance's scaled ones, and any tour visits enough cities."""
    axes = (0, 2, 1) if transposed else (0, 1, 2)
    pricing = Instance(
        instance.scaled_travel,
        instance.scaled_fee.transpose(axes),
        road_open=instance.road_open,
        rental_allowed=instance.rental_allowed.transpose(axes),
        contract=instance.contract,
        base=instance.base,
        bonus=[0] * instance.num_cities,
        quota=0,
    )
    if has_additions(instance):
        return with_rules(pricing.with_quota(None), *instance.rules)
    return pricing
