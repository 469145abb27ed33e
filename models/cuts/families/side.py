"""A user's side rows in the formulation's columns. Like cuts, they enter the LP once they are violated."""

from weakref import WeakKeyDictionary

from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.family import Family, Stage
from cars_mip.models.cuts.model_terms import in_columns
from cars_mip.models.cuts.table import RHS, WITNESS, Cut, field, terms_of

_built: WeakKeyDictionary[Formulation, list[Cut]] = WeakKeyDictionary()


def side_cuts(form: Formulation) -> list[Cut]:
    if form not in _built:
        _built[form] = [
            in_columns(form, SIDE, number, row.terms, row.least, form.row_splits.get(number))
            for number, row in enumerate(form.side_rows)
        ]
    return _built[form]


def _fixing(form: Formulation) -> list[Cut]:
    return [cut for cut in side_cuts(form) if field(cut, RHS) == 0 and (terms_of(cut)[1] < 0).all()]


SIDE = Family(
    name="side",
    separators={Stage.LAZY_ROWS: lambda point, _: side_cuts(point.form)},
    fixing=_fixing,
    applies=lambda form: form.side_rows,
    needed=True,
    describe=lambda form, cut: {"row": field(cut, WITNESS)},
    rebuild=lambda form, statement: side_cuts(form)[statement["row"]],
    restate=None,
    lasting=True,
)
