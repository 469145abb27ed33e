"""How large an instance may be. The limits are checked before anything is allocated."""

from cars_mip.instances.errors import InputError

MAX_CITIES = 10_000
MAX_CARS = 100
#: Cars times cities squared. An instance takes 18 bytes for each.
MAX_ENTRIES = 200_000_000
#: Costs with no more decimals than this are kept as they are, if they can be summed.
MAX_DECIMALS = 9
#: Rounded costs have at most this many decimals, and at least its negative.
MAX_EXPONENT = 308
#: No tour may cost more scaled units than this, so that every sum is exact in a float64 too.
MAX_TOUR_COST = 2**53
#: The same with decimal costs: a float64 prints any decimal of 15 digits exactly.
MAX_DECIMAL_TOUR_COST = 10**15
MAX_FLOAT_TOUR_COST = 1.7e308
#: Rounded costs keep every tour within this many units, a tenth of what the duals of an LP can prove.
MAX_PROVABLE_COST = 10**12
#: The same for an estimate of the optimum, which may be far too low.
MAX_PROVABLE_ESTIMATE = 10**10
MAX_COORDINATE = 1e15
#: The longest time, in units of its last decimal. The sum over a tour stays far within an int64.
MAX_TICKS = 10**12


def check_size(cities: int, cars: int) -> None:
    if cities < 2:
        raise InputError(f"an instance needs at least 2 cities, not {cities}")
    if cars < 1:
        raise InputError(f"an instance needs at least 1 car, not {cars}")
    if cities > MAX_CITIES:
        raise InputError(f"{cities:,} cities are more than the limit of {MAX_CITIES:,}")
    if cars > MAX_CARS:
        raise InputError(f"{cars:,} cars are more than the limit of {MAX_CARS}")
    if cars * cities**2 > MAX_ENTRIES:
        raise InputError(
            f"{cars} cars and {cities:,} cities make {cars * cities**2:,} travel costs, "
            f"more than the limit of {MAX_ENTRIES:,}"
        )
