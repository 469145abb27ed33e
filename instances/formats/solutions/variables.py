"""The values of a MIP's variables, such as ``x[0,4] = 1``, as programs print them and solvers save them."""

import re
from collections import defaultdict
from typing import NamedTuple

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.solutions import arcs
from cars_mip.instances.formats.solutions.meanings import meaning
from cars_mip.instances.formats.solutions.words import Listing, Vocabulary
from cars_mip.instances.text import quoted

_NUMBER = r"-?\d++(?:\.\d*+)?(?:[eE][-+]?\d++)?"
#: The words of single programs, and what they say.
_IDIOMS = (
    (r"<gurobi\.Var (\S++) \(value ([^)]++)\)>", r"\1 = \2"),
    (r"(?m)^solution status: (optimal) solution found", r"status: \1"),  # SCIP
    (r"[ \t]\(obj:[^)\n]*+\)", ""),
    (r"\A(Model status\n)Optimal\n", r"\1status: optimal\n"),  # HiGHS
    (r"(?m)^MIP_rel_gap \S++$", ""),
    (r"(?m)^(Optimal) - objective value", r"status: \1, cost:"),  # CBC
    (rf"(?m)^ *+\d++ ++([^\W\d]\S*+ ++{_NUMBER}) ++{_NUMBER}$", r"\1"),
    (r"(?m)^ *+(?:\w++ : Size=|Key ++: Lower : Value ).*", ""),  # Pyomo
    (r"(?m) : ++\S++ : ++(\S++) : ++\S++ : ++(?:True|False) :.*", r" = \1"),
    (r"(?m)(?<=\)) *+= None$", " = 0"),
)
_AFTER_VALUE = re.compile(rf"([=:]\s*+{_NUMBER})[,;\s]++(?=\D)")
_ASSIGNMENT = re.compile(
    rf"(?P<name>[^\W\d][\w.]*?|)(?:_?(?P<bracketed>[\[(].*[\])])|[_#](?P<joined>[\w#,]++))['\"]?"
    rf"(?:[\s=:,;]++(?P<value>{_NUMBER}))?"
)
_LONGEST = 300
#: The arcs of ``cars-mip export``, with the car first.
_OURS = ("drive", 3)


class _Variable(NamedTuple):
    line: int
    name: str
    indices: list[str]
    value: float


def parse(text: str, cities: Vocabulary, cars: Vocabulary) -> tuple[Listing, str] | None:
    """The tour, and the text without its variables. None if no variable can be the arcs."""
    for idiom, plainly in _IDIOMS:
        text = re.sub(idiom, plainly, text)
    families: dict[tuple[str, int], list[_Variable]] = defaultdict(list)
    rest = text.split("\n")
    for at, line in enumerate(rest):
        found = [_variable(at + 1, it, cities, cars) for it in _AFTER_VALUE.sub("\\1\n", line).split("\n")]
        if all(found):
            rest[at] = ""
            for variable in filter(None, found):
                families[variable.name, len(variable.indices)].append(variable)
    binary = [key for key, family in families.items() if key[1] in (2, 3) and _may_be_arcs(family)]
    if not binary:
        return None
    key = _OURS if _OURS in binary else binary[0]
    family, others = families.pop(key), ", ".join(quoted(name) for name, _ in families)
    may_choose_cars = families and key[1] == 2 and cars.count > 1
    if key != _OURS and (len(binary) > 1 or may_choose_cars):
        cure = "keep only the variables of the arcs, as x[from,to] or x[from,to,car]"
        raise at_line(family[0].line, f"besides {quoted(key[0])}, {others} may be arcs or cars: {cure}")
    chosen = [(it.line, it.indices) for it in family if arcs.is_chosen(it.value, it.line)]
    is_ours = key == _OURS and "rental" in {name for name, _ in families}
    listing = arcs.from_rows(chosen, cities, cars, car_at=0 if is_ours else None)
    notes = (f"the other variables are not checked: {others}",) if others else ()
    return listing._replace(notes=listing.notes + notes), "\n".join(rest)


def _may_be_arcs(family: list[_Variable]) -> bool:
    """Without a name, as in {(0, 4): 1, (4, 0): 0}, 0 and 1 may be cars, unless a city is left twice."""
    origins = {it.indices[0] for it in family}
    if not family[0].name and len(origins) == len(family) and any(it.value == 0 for it in family):
        return False
    return (
        len(family) > 1
        and max(it.value for it in family) > 0.01
        and all(-0.5 < it.value < 1.5 for it in family)
    )


def _variable(line: int, text: str, cities: Vocabulary, cars: Vocabulary) -> _Variable | None:
    def is_index(word: str) -> bool:
        return cities.find(word) is not None or cars.find(word) is not None

    text = text.strip(" \t{},;'\"")
    if len(text) > _LONGEST or is_index(text) or not (match := _ASSIGNMENT.fullmatch(text)):
        return None
    name = match["name"]
    indices = re.split(r"[\[\]()]|,_?|#", match["bracketed"] or match["joined"])
    indices = [it.strip() for it in indices if it.strip()]
    if match["joined"] or (len(indices) == 1 and not is_index(indices[0])):
        indices = re.split("[_ ]", "_".join(indices))
    while match["joined"] and indices and not is_index(indices[0]):
        name += f"_{indices.pop(0)}"
    is_list = match["value"] is None and (name in ("", "array", "tensor") or meaning(name) is not None)
    if is_list or not indices or meaning(name) == "cost" or name in cities.indices:
        return None
    return _Variable(line, name, indices, float(match["value"] or 1))
