"""From an instance to a file, in a format that can hold it."""

from pathlib import Path

from cars_mip.instances.errors import InputError, UnsupportedError
from cars_mip.instances.formats import bonuses, carslib, json_writer, matrix
from cars_mip.instances.formats.vector_costs import find_vectors
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.kinds import Kind
from cars_mip.instances.io.outputs import write_output
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.labels import default_names

_RENDERERS = {
    "json": json_writer.render,
    "carslib": carslib.render,
    "pcar": carslib.render,
    "matrix": matrix.render,
}
_SUFFIXES = {".json": "json", ".car": "carslib", ".pcar": "pcar", ".txt": "matrix"}
# Full matrices of costs carry these variants; the others need masks or a contract.
_IN_THE_COSTS = ("asymmetric travel", "bonded fees")


def write(instance: Instance, path: FilePath, format: str | None = None, *, drop_names: bool = False) -> None:
    """Write ``json``, ``carslib``, ``pcar`` or ``matrix``; by default as the suffix says (.txt: matrix).

    A format that would change the problem is refused. So is one that would lose the names of cities or
    cars, unless ``drop_names`` allows that. An existing file is replaced only if it holds an instance.
    """
    write_output(path, render(instance, choose_format(path, format), drop_names=drop_names), Kind.INSTANCE)


def choose_format(path: FilePath | None, format: str | None) -> str:
    """The format that is asked for, or else that of the path's suffix. Without either it is JSON."""
    formats = ", ".join(_RENDERERS)
    if format is not None:
        if format.lower() not in _RENDERERS:
            hint = suggestion(format, _RENDERERS)
            raise InputError(f"unknown format {quoted(format)}{hint}; the formats are {formats}")
        return format.lower()
    suffix = ".json" if path is None else Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        cure = f"end the name in .json, .car, .pcar or .txt, or give the format ({formats})"
        raise InputError(f"cannot tell the format from the suffix {quoted(suffix)}; {cure}")
    return _SUFFIXES[suffix]


def render(instance: Instance, format: str, *, drop_names: bool = False) -> str:
    in_json = [type(rule) for rule in instance.rules if rule.to_json(instance, instance.city_names)]
    instance.rules.check_handled(f"the {format} format", in_json)
    if format != "json":
        _refuse_losses(instance, format, drop_names)
    return _RENDERERS[format](instance)


def left_out(instance: Instance, format: str) -> list[str]:
    """What the costs were derived from, where a format holds only the costs themselves."""
    if format == "json":
        return []
    keeps_points = instance.coordinates is None or (format != "matrix" and find_vectors(instance) is not None)
    has_rates = any(rate is not None for rate in instance.bonded_rates)
    omitted = {"coordinates": not keeps_points, "bonded rates": has_rates}
    return [name for name, is_omitted in omitted.items() if is_omitted]


def _refuse_losses(instance: Instance, format: str, drop_names: bool) -> None:
    lost = [variant for variant in instance.variants if variant not in _IN_THE_COSTS]
    if format == "pcar":
        lost = [variant for variant in lost if variant != "quota"] + _lost_of_quota(instance)
    if instance.end is not None:
        lost.append(f"end in city {instance.city_names[instance.end]}")
    if instance.base != 0:
        lost.append("base city (it is not the first)")
    if lost == ["quota"]:
        advice = "write JSON or .pcar instead, or drop the quota with --plain"
    elif lost:
        advice = "write JSON instead"
    else:
        advice = "write JSON, or pass --drop-names (drop_names=True in Python)"
    for kind, names in (("city", instance.city_names), ("car", instance.car_names)):
        if not drop_names and names != default_names(len(names)):
            lost.append(f"{kind} names")
    if lost:
        raise UnsupportedError(f"the {format} format would lose the {', '.join(lost)}; {advice}")


def _lost_of_quota(instance: Instance) -> list[str]:
    if (quota := instance.rules.get(Quota)) is None:
        raise UnsupportedError(
            "the pcar format needs bonuses, and this instance has none; write .car instead"
        )
    lost = []
    if quota.amount != quota.replaced(bonuses.QUOTA).amount:
        lost.append(f"quota of {instance.quota} (it always means {bonuses.QUOTA})")
    if set(quota.required) - {instance.base}:
        lost.append("required cities")
    return lost
