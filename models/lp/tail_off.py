"""When to stop cutting: once the LP's value has almost stopped rising."""

from cars_mip.models.parameters import TailOffRule

#: Expensive separators run once ``last rise * rule.rounds <= _SLOW * required gain``.
_SLOW = 3

#: The rounds that an LP gets instead of its rule's, while it is within a hair of pruning.
_PLATEAU_ROUNDS = 30


class TailOff:
    """Follows the LP's value from one round of cuts to the next."""

    def __init__(self, rule: TailOffRule) -> None:
        self._rule = rule
        self._values: list[float] = []
        self._required = 0.0
        self._rounds = rule.rounds

    def record(self, value: float, gap: float, on_plateau: bool) -> None:
        self._values.append(value)
        self._required = self._rule.share * gap
        self._rounds = _PLATEAU_ROUNDS if on_plateau else self._rule.rounds

    @property
    def rounds(self) -> int:
        return len(self._values)

    @property
    def rise(self) -> float:
        """In the last round."""
        return max(0.0, self._values[-1] - self._values[-2]) if len(self._values) > 1 else 0.0

    @property
    def slow(self) -> bool:
        return len(self._values) > 1 and self.rise * self._rule.rounds <= _SLOW * self._required

    @property
    def stalled(self) -> bool:
        values, rounds = self._values, self._rounds
        return len(values) > rounds and values[-1] - min(values[-1 - rounds :]) <= self._required
