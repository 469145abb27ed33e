"""The interface of a kind of rule, and the rules of one instance."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

from cars_mip.instances.errors import UnsupportedError
from cars_mip.instances.solution import Solution
from cars_mip.instances.validation.precision import Scale


class Setting(Protocol):
    """What a rule may know of its instance."""

    num_cities: int
    num_cars: int
    base: int
    scale: Scale
    city_names: tuple[str, ...]
    car_names: tuple[str, ...]


class JsonPart(NamedTuple):
    """A rule's members in a JSON instance: at the top, in each city, and in each car."""

    top: Mapping[str, object]
    cities: Sequence[Mapping[str, object]] = ()
    cars: Sequence[Mapping[str, object]] = ()


class Rule(ABC):
    """A kind of rule. Its objects are immutable. Each default is the one that is safe for any kind."""

    #: For messages and ``Instance.variants``. It must read well after "takes no" and "would lose the".
    name: ClassVar[str]
    #: Kinds are sorted by this and their name. Fingerprints depend on that order.
    rank: ClassVar[int] = 100
    #: Whether known results, which a table may list by the instance's name alone, cease to apply.
    voids_known_results: ClassVar[bool] = True
    #: Whether other cars on the same cities can change its verdict.
    depends_on_cars: ClassVar[bool] = True
    #: Whether a tour that breaks it can pass the LP's rows and cuts, and must then be banned.
    needs_bans: ClassVar[bool] = True
    #: Whether a tour may leave out cities. The rule's ``violations`` then say which it may not.
    lets_skip_cities: ClassVar[bool] = False

    @abstractmethod
    def violations(self, instance: Setting, solution: Solution) -> Iterable[str]:
        """The solution's cities and cars exist, but it may break any other rule."""

    @abstractmethod
    def fingerprint(self, instance: Setting) -> bytes:
        """All that decides its verdicts and costs. Stored files depend on it, so it must never change."""

    def cost(self, instance: Setting, solution: Solution) -> int | None:
        """What it adds to travel and fees, in scaled units. None if a violation leaves no price."""
        return 0

    @property
    def tells_directions_apart(self) -> bool:
        """Whether it matters which way a road is driven, even if both ways cost the same."""
        return True

    @property
    def end(self) -> int | None:
        """The last city, if it makes the tour open: one without a leg back to the base."""
        return None

    @property
    def description(self) -> str:
        """For a refusal."""
        return self.name

    def to_json(self, instance: Setting, cities: Sequence[str | int]) -> JsonPart | None:
        """None if no file can hold it. The file refers to the cities as ``cities`` does."""
        return None

    def arguments(self, instance: Setting, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of ``Instance`` that state it, for ``Instance.replace`` with these changes."""
        return {}

    def after_replace(self, rebuilt: Self | None, changes: Mapping[str, Any]) -> Self | None:
        """The copy's rule. ``rebuilt`` is what ``Instance`` has made of the arguments, if anything."""
        return rebuilt or self

    def joined(self, other: Self) -> Self:
        """The rule that demands both."""
        raise UnsupportedError(f"an instance cannot have its {self.name} twice")


Item = TypeVar("Item")
OfKind = TypeVar("OfKind", bound=Rule)
RuleKinds = Collection[type[Rule]]


class RuleList(Rule, Generic[Item]):
    """A kind of which an instance may have any number."""

    def __init__(self, items: Iterable[Item]) -> None:
        self.items = tuple(items)

    def __len__(self) -> int:
        return len(self.items)

    def joined(self, other: Self) -> Self:
        return type(self)(self.items + other.items)


class Rules:
    """At most one rule of each kind. Several of a kind are joined, and None or an empty list is no rule."""

    def __init__(self, *rules: Rule | None) -> None:
        self._by_kind: dict[type[Rule], Any] = {}
        for rule in sorted(filter(None, rules), key=lambda rule: (rule.rank, rule.name)):
            earlier = self.get(type(rule))
            self._by_kind[type(rule)] = rule if earlier is None else earlier.joined(rule)

    def __iter__(self) -> Iterator[Rule]:
        return iter(self._by_kind.values())

    def get(self, kind: type[OfKind]) -> OfKind | None:
        return self._by_kind.get(kind)

    def each(self, kind: type[RuleList[Item]]) -> tuple[Item, ...]:
        rule = self.get(kind)
        return () if rule is None else rule.items

    def besides(self, *kinds: type[Rule]) -> tuple[Rule, ...]:
        return tuple(rule for rule in self if type(rule) not in kinds)

    @property
    def tell_directions_apart(self) -> bool:
        return any(rule.tells_directions_apart for rule in self)

    @property
    def let_skip_cities(self) -> bool:
        return any(rule.lets_skip_cities for rule in self)

    @property
    def end(self) -> int | None:
        """The last city of an open tour; None for a round trip."""
        return next((rule.end for rule in self if rule.end is not None), None)

    def check_handled(self, consumer: str, kinds: RuleKinds, advice: str = "") -> None:
        """Every method, model, writer and checker calls this with the kinds that it handles."""
        if others := self.besides(*kinds):
            refusal = f"{consumer} takes no {' and no '.join(rule.description for rule in others)}"
            raise UnsupportedError(f"{refusal}: {advice}" if advice else refusal)
