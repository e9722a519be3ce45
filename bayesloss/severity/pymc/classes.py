"""The classes that users call: one for each row of the family table, and one for each construction."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pymc as pm
from pymc.pytensorf import convert_observed_data
from pytensor.tensor import TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.engine.ops.operand import Expression
from bayesloss.severity.distribution.factory import gather
from bayesloss.severity.families.parameters import Parameters
from bayesloss.severity.families.table import ADDED, FAMILIES, Family
from bayesloss.severity.pymc.claim import Form, tensor
from bayesloss.severity.pymc.root import check_root, with_roots
from bayesloss.severity.pymc.variable import ClaimRV

_TERMS = """
    deductible : optional
        Losses below it are never seen: the distribution is that of the ground-up loss given that it is above.
    limit : optional
        The ground-up amount at which a loss is capped. A value equal to it is censored; ``inf`` is no limit.
"""


class _Claim(pm.Distribution):
    rv_type = ClaimRV
    rv_op = ClaimRV.rv_op

    @classmethod
    def _variable(
        cls,
        model: str,
        parameters: Sequence[Parameters],
        extras: Mapping[str, object],
        root: object = None,
        _observed: object = None,
        **options: Any,
    ) -> TensorVariable:
        found, given = gather(model, parameters, extras, tensor)
        found.check_form(given)
        check_root(found, given, root)
        terms = {name: options.pop(name, None) for name in ("scale", "deductible", "limit")}
        terms = {name: tensor(name, value) for name, value in terms.items() if value is not None}
        values = given.values()
        blank = given._replace(root=root).with_values([0.0] * len(values))
        form = Form(cls.__name__, found, blank, tuple(terms))
        form, inputs = with_roots(form, values, list(terms.values()), _observed)
        # PyMC blanks rv_op in every subclass, so the call goes through this class.
        return super(_Claim, _Claim).dist(inputs, form=form, **options)


def _full_name(kind: str, pair: str) -> str:
    if not isinstance(pair, str) or ":" not in pair.removeprefix(f"{kind}:"):
        raise InputError(
            f"Expected two families or more, such as 'weibull:burr' or '{kind}:weibull:burr'; got {pair!r}."
        )
    return f"{kind}:{pair.removeprefix(f'{kind}:')}"


class Composite(_Claim):
    """Two or three families, spliced where the density is continuous and differentiable.

    Parameters
    ----------
    families
        Head and tail, such as ``"weibull:burr"``.
    head, tail
        Each family's parameters, as a dictionary or a tuple in the textbook order. With both scales, the
        threshold is a root of the threshold equation. In splice coordinates the scales are left out.
    middle : optional
        Those of the middle one of three. In splice coordinates ``threshold`` is then a pair, and the slope is
        that at the lower.
    root : int or pair of int, optional
        Which root, given the scales: 0 is the lowest and -1 the highest. Three pieces take a pair. Without
        that root, logp is ``-inf``. By default it is the root under which an ``observed`` array is likeliest,
        one for all the claims. With no such array there must be only one root, or ``InputError`` is raised;
        parameters that are random then need ``root``, unless a power law leaves no choice.
    threshold, slope, slope_coordinate : optional
        Splice coordinates: the threshold, and either 1 + x f'(x) / f(x) there, or any real number, which is
        mapped onto the slopes that both families can have.
    scale : optional
        Multiplies the ground-up loss, and so the threshold and both families' scales.
    """

    def __new__(cls, name: str, *args: Any, observed: Any = None, **options: Any) -> TensorVariable:
        # PyMC does not show the claims to ``dist``, where they may have to choose the root.
        seen = None if observed is None else convert_observed_data(observed)
        return super().__new__(cls, name, *args, observed=observed, _observed=seen, **options)

    @classmethod
    def dist(
        cls,
        families: str,
        head: Parameters,
        tail: Parameters,
        *,
        middle: Parameters | None = None,
        root: int | tuple[int, int] | None = None,
        threshold: Expression | None = None,
        slope: Expression | None = None,
        slope_coordinate: Expression | None = None,
        **options: Any,
    ) -> TensorVariable:
        """The variable outside any model, for ``pm.draw``, ``pm.logp`` and the like.

        Parameters
        ----------
        families, head, tail, middle, root, threshold, slope, slope_coordinate
            As for the class.
        **options
            ``scale``, ``deductible``, ``limit``, and PyMC's ``size`` or ``shape``.

        Returns
        -------
        TensorVariable
        """
        extras = {"threshold": threshold, "slope": slope, "slope_coordinate": slope_coordinate}
        parameters = (head, tail) if middle is None else (head, middle, tail)
        return cls._variable(_full_name("composite", families), parameters, extras, root, **options)


class ModeMatched(_Claim):
    """Two families, spliced at the mode that they share.

    Parameters
    ----------
    families
        Head and tail, such as ``"weibull:burr"``.
    head, tail
        Each family's parameters, as a dictionary or a tuple in the textbook order.
        One of the two scales is left out, or None.
    threshold : optional
        The mode, in place of both scales.
    scale : optional
        Multiplies the ground-up loss.
    """

    @classmethod
    def dist(
        cls,
        families: str,
        head: Parameters,
        tail: Parameters,
        *,
        threshold: Expression | None = None,
        **options: Any,
    ) -> TensorVariable:
        """The variable outside any model, for ``pm.draw``, ``pm.logp`` and the like.

        Parameters
        ----------
        families, head, tail, threshold
            As for the class.
        **options
            ``scale``, ``deductible``, ``limit``, and PyMC's ``size`` or ``shape``.

        Returns
        -------
        TensorVariable
        """
        return cls._variable(_full_name("mode", families), (head, tail), {"threshold": threshold}, **options)


class Mixture(_Claim):
    """A mixture of two to five families.

    Parameters
    ----------
    families
        Such as ``"lognormal:burr"``.
    first, second
        Each family's parameters, as a dictionary or a tuple in the textbook order.
    share
        The probability of the second. Of more than two, a list or a vector of all the probabilities.
    others : optional
        A list with the parameters of the third family and any later.
    scale : optional
        Multiplies the ground-up loss.
    """

    @classmethod
    def dist(
        cls,
        families: str,
        first: Parameters,
        second: Parameters,
        share: Expression | Sequence[Expression],
        *,
        others: Sequence[Parameters] = (),
        **options: Any,
    ) -> TensorVariable:
        """The variable outside any model, for ``pm.draw``, ``pm.logp`` and the like.

        Parameters
        ----------
        families, first, second, share, others
            As for the class.
        **options
            ``scale``, ``deductible``, ``limit``, and PyMC's ``size`` or ``shape``.

        Returns
        -------
        TensorVariable
        """
        parameters = first, second, *others
        return cls._variable(_full_name("mixture", families), parameters, {"share": share}, **options)


for _construction in (Composite, ModeMatched, Mixture):
    _construction.__doc__ = inspect.cleandoc(_construction.__doc__ or "") + _TERMS.replace("\n    ", "\n")


def _title(name: str) -> str:
    return name.title().replace("_", "")


def _single(family: Family) -> type:
    def dist(cls: type[_Claim], *values: Any, **options: Any) -> TensorVariable:
        """The variable outside any model, for ``pm.draw``, ``pm.logp`` and the like.

        Parameters
        ----------
        *values
            The family's parameters, in the textbook order.
        **options
            Those parameters by name, ``deductible``, ``limit``, and PyMC's ``size`` or ``shape``.

        Returns
        -------
        TensorVariable
        """
        by_name = {name: options.pop(name) for name in family.parameters if name in options}
        parameters = dict(zip(family.parameters, values, strict=False))
        # Other libraries call theta the scale; here that would be a second factor.
        if len(values) + len(by_name) != len(parameters | by_name) or "scale" in options:
            raise InputError(f"Expected each parameter of {family} once, and no other.")
        return cls._variable(family.name, [parameters | by_name], {}, **options)

    summary = f"The family {family}, with the parameters of *Loss Models*."
    doc = f"{summary}\n\n    Parameters\n    ----------\n    {', '.join(family.parameters)}{_TERMS}"
    body = {"dist": classmethod(dist), "__doc__": doc, "__module__": "bayesloss.distributions"}
    metaclass: Callable[..., type] = type(_Claim)
    return metaclass(_title(family.name), (_Claim,), body)


SINGLES = {name: _single(family) for name, family in FAMILIES.items()}


def added(title: str) -> type:
    """The class of an added family."""
    for name, row in ADDED.items():
        if _title(name) == title:
            return _single(row)
    raise AttributeError(f"module 'bayesloss.distributions' has no attribute {title!r}")
