"""``cars-mip verify``."""

import os
from functools import partial
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from cars_mip.cli import exits
from cars_mip.cli.options import JSON, NUMBERS, KnownOptions, ReadOptions, argument, flag, option
from cars_mip.runtime.heartbeat import doing

if TYPE_CHECKING:
    from collections.abc import Callable

    from cars_mip.instances import Instance
    from cars_mip.known_results import KnownTable
    from cars_mip.verdict import Verdict


def verify(
    instance: str | None = argument(
        "INSTANCE", "An instance file, a bundled example, or a folder of instances."
    ),
    solution: str | None = argument(
        "SOLUTION",
        "JSON, plain text, a TSPLIB tour, or a folder of them. Leave it out to check a proof alone.",
    ),
    bound: bool = flag("Run the solver to say how far from optimal the solution can be.", "--bound"),
    time_limit: float | None = option("SECONDS", "Wall-clock limit for --bound. Default: 60."),
    threads: int | None = option("N", "The most threads for --bound. Default: the available cores."),
    proof: str | None = option("FILE", "Check this certificate, from solve --proof."),
    claims: str | None = option("TABLE", "Check a table of instances' names and costs instead."),
    numbers: str | None = NUMBERS,
    json: bool = JSON,
    *,
    known: KnownOptions,
    reading: ReadOptions,
) -> None:
    """Check a solution, its claimed cost and its proof."""
    from cars_mip.cli.terminal import open_terminal, to_json
    from cars_mip.instances import InputError
    from cars_mip.instances.formats.solutions.numbering import checked_numbers
    from cars_mip.instances.instance import checked_contract
    from cars_mip.known_results import KnownTable
    from cars_mip.verification import check
    from cars_mip.verification.text import write_verdict

    alias = None if instance is None or os.path.isdir(instance) else Path(instance).stem
    table = KnownTable(known.sources, alias)
    # In a folder, a bad option would otherwise be blamed on each file.
    check.bound_settings(bound, time_limit, threads)
    if reading.contract is not None:
        checked_contract(reading.contract)
    if claims is not None:
        has_known_rules = reading.contract in (None, "at-most-once") and reading.quota in (None, "80%")
        if instance or bound or proof or not has_known_rules:
            raise InputError(
                "--claims compares a table with the known results: it takes no instance, and no other rules"
            )
        _verify_claims(claims, table, reading.quota is not None, json)
    if instance is None:
        raise InputError("give an instance and a solution, or --claims TABLE")
    judge = partial(
        check.verify,
        bound=bound,
        time_limit=time_limit,
        threads=threads,
        known=table,
        numbers=checked_numbers(numbers),
    )
    if os.path.isdir(instance) or (solution is not None and os.path.isdir(solution)):
        if solution is None or proof is not None:
            raise InputError("a folder needs solutions to go with it, and takes no --proof")
        _verify_folders(instance, solution, reading.load, judge, json)
    problem = reading.load(instance)
    with open_terminal() as terminal, doing("checking" if proof is None else "checking the proof"):
        verdict = judge(problem, solution, proof=proof, on_progress=partial(terminal.progress, problem))
        page = terminal.page()
        write_verdict(page, verdict)
        terminal.result(to_json(verdict.to_dict()) if json else str(page))
    if verdict.interrupted:
        raise typer.Exit(exits.INTERRUPTED)
    raise typer.Exit(exits.OK if verdict.passed else exits.NEGATIVE)


def _verify_folders(
    instances: str,
    solutions: str,
    load: "Callable[[str], Instance]",
    judge: "Callable[[Instance, Path], Verdict]",
    as_json: bool,
) -> NoReturn:
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.verification.many import verify_many, write_table

    results, interrupted = [], False
    with open_terminal() as terminal, doing("checking"):
        try:
            for checked in verify_many(instances, solutions, load, judge):
                results.append(checked)
                if as_json:
                    terminal.result(dumps(checked.to_dict()) + "\n")
                if checked.verdict is not None and checked.verdict.interrupted:
                    raise KeyboardInterrupt
        except KeyboardInterrupt:
            interrupted = True
        if not as_json:
            write_table(page := terminal.page(), results, solutions)
            terminal.result(str(page))
    passed = all(checked.passed for checked in results)
    raise typer.Exit(exits.INTERRUPTED if interrupted else exits.OK if passed else exits.NEGATIVE)


def _verify_claims(path: str, table: "KnownTable", quota: bool, as_json: bool) -> NoReturn:
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.verification.published import check_claims, write_claims

    values, notes = check_claims(path, table, quota)
    with open_terminal() as terminal:
        write_claims(page := terminal.page(), values)
        terminal.result("".join(dumps(value.to_dict()) + "\n" for value in values) if as_json else str(page))
        for note in notes:
            terminal.message(f"note: {note}")
    raise typer.Exit(exits.OK if all(value.passed for value in values) else exits.NEGATIVE)
