"""``cars-mip info``: describe an instance, or list the bundled examples."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cars_mip.cli.options import INSTANCE_HELP, JSON, KnownOptions, ReadOptions, argument

if TYPE_CHECKING:
    from cars_mip.text.page import Page


def info(
    instance: str | None = argument("[INSTANCE]", INSTANCE_HELP),
    as_json: bool = JSON,
    *,
    reading: ReadOptions,
    known: KnownOptions,
) -> None:
    """Describe an instance and name its variants.

    Without an instance, list the bundled examples.
    """
    from cars_mip.cli.terminal import open_terminal, to_json
    from cars_mip.instances.io.summary import summarise, summarise_examples
    from cars_mip.known_results import KnownTable

    if instance is None:
        facts = summarise_examples()
    else:
        loaded = reading.load(instance)
        found = KnownTable(known.sources, Path(instance).stem).of(loaded)
        facts = summarise(loaded) | {"known": found and found.to_dict()}
    with open_terminal() as terminal:
        page = terminal.page()
        (_list_examples if instance is None else _describe)(page, facts)
        terminal.result(to_json(facts) if as_json else str(page))


def _list_examples(page: "Page", facts: dict[str, Any]) -> None:
    page.text("These examples can stand wherever a command takes an instance:")
    page.gap()
    page.fields(
        (example["name"], f"{example['cities']} cities, {example['cars']} cars; {example['description']}")
        for example in facts["examples"]
    )


def _describe(page: "Page", facts: dict[str, Any]) -> None:
    page.fields(
        [
            ("name", facts["name"]),
            ("cities", str(facts["cities"])),
            ("cars", str(facts["cars"])),
            ("base", f"city {facts['base_name']}"),
            ("contract", facts["contract"]),
            *_quota(facts),
            *_calendar(facts),
            ("variants", ", ".join(facts["variants"]) or "none"),
            ("coordinates", facts["coordinates"] or "none"),
        ]
    )
    if known := facts["known"]:
        parts = {"best cost": known["cost"], "lower bound": known["lower_bound"]}
        parts = {"optimum": known["cost"]} if known["cost"] == known["lower_bound"] else parts
        stated = ", ".join(f"{name} {value}" for name, value in parts.items() if value is not None)
        page.fields([("known", f"{stated} ({known['source']})")])
    if facts["infeasible"]:
        page.fields([("infeasible", facts["infeasible"])])
    page.gap()
    rows = [["car", "travel", "fee", "rent cities", "drop cities", "closed roads"]]
    for car in facts["fleet"]:
        counts = (str(car[key]) for key in ("rent_cities", "drop_cities", "closed_roads"))
        rows.append([car["name"], _span(car["travel"]), _span(car["fee"]), *counts])
    if "calendar" in facts:
        rows[0] += ["per day", "max days"]
        for row, car in zip(rows[1:], facts["fleet"], strict=True):
            row += [_span(car["per_day"], short=True), _limit(car["max_days"])]
    page.lines += page.aligned(rows, left=3)
    if "calendar" in facts and (windows := facts["calendar"]["windows"]):
        page.gap()
        rows = [[window["name"], str(window["earliest"]), _limit(window["latest"])] for window in windows]
        page.lines += page.aligned([["window in", "earliest", "latest"], *rows], left=1)


def _calendar(facts: dict[str, Any]) -> list[tuple[str, str]]:
    from cars_mip.text.quota import abridged

    fields = []
    if "end" in facts:
        fields.append(("end", f"city {facts['end_name']}"))
    if "before" in facts:
        fields.append(("order", abridged([f"{a} before {b}" for a, b in facts["before_names"]])))
    if calendar := facts.get("calendar"):
        if calendar["start_date"]:
            fields.append(("start date", calendar["start_date"]))
        car = "" if calendar["car_during_stay"] else ", without a car where it is changed"
        fields += [
            ("deadline", _limit(calendar["deadline"])),
            ("durations", _span(calendar["durations"])),
            ("stays", f"{calendar['total_stay']} in all{car}"),
        ]
    return fields


def _limit(limit: float | str | None) -> str:
    return "none" if limit is None else str(limit)


def _quota(facts: dict[str, Any]) -> list[tuple[str, str]]:
    from cars_mip.text.quota import abridged, format_quota

    if "quota" not in facts:
        return []
    quota = ("quota", format_quota(facts["quota"], facts["quota_share"], facts["total_bonus"]))
    return [quota, ("required", abridged(facts["required_names"]))] if facts["required"] else [quota]


def _span(costs: dict[str, float] | None, *, short: bool = False) -> str:
    if short and costs and costs["min"] == costs["max"]:
        return str(costs["min"])
    return "none" if costs is None else f"{costs['min']} to {costs['max']}"
