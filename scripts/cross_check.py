"""Compare the exact methods and their proofs with the tests' brute force."""

import argparse
import sys
from importlib import import_module

from environment import ROOT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument(
        "--mip-every", type=int, default=10, help="the MIP is slower, and gets only every nth"
    )
    parser.add_argument("--quota", action="store_true", help="give each instance a quota too")
    parser.add_argument(
        "--clocks",
        action="store_true",
        help="instead, solve models with shifted and negative big-M clocks, with and without the warm start",
    )
    parser.add_argument("--calendars", action="store_true", help="instead, solve trips with a calendar")
    arguments = parser.parse_args()
    sys.path.append(str(ROOT))
    checks, clocks = import_module("tests.models.exact_support"), import_module("tests.clocks")
    unproven = 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        if arguments.calendars:
            import_module("tests.models.trip_support").check_trip(seed, max_cities=7)
        elif arguments.clocks:
            unproven += [clocks.check_clock(seed, warm_start) for warm_start in (True, False)].count(False)
        else:
            checks.check_branch_and_cut(seed, arguments.quota)
            if seed % arguments.mip_every == 0:
                checks.check_mip(seed, arguments.quota)
        if seed % 500 == 0:
            print("seed", seed, file=sys.stderr, flush=True)
    print(f"No disagreement on {arguments.count} instances.")
    if unproven:
        print(f"{unproven} of the {2 * arguments.count} runs ended without a proof.")


if __name__ == "__main__":
    main()
