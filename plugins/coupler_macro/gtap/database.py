"""The sets, flows and elasticities of an economy, and the accounting identities they must meet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coupler import InputError

Array = NDArray[np.float64]

FACTOR_KINDS = ("land", "labour", "capital", "resource")
MOBILITIES = ("mobile", "sluggish", "fixed")

# The sets that index each array, in GTAP's order. Trade runs (sector, source, destination).
_BY_USER = ("sectors", "sectors", "regions")
_BY_FACTOR = ("factors", "sectors", "regions")
_BY_ROUTE = ("sectors", "regions", "regions")
_BY_SECTOR = ("sectors", "regions")
FLOWS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("vdfb", "vdfp", "vmfb", "vmfp"), _BY_USER),
    **dict.fromkeys(("evfb", "evfp", "evos"), _BY_FACTOR),
    **dict.fromkeys(("makb", "maks"), _BY_SECTOR),
    **{f"v{origin}{buyer}{price}": _BY_SECTOR for buyer in "pgi" for origin in "dm" for price in "bp"},
    **dict.fromkeys(("vxsb", "vfob", "vcif", "vmsb"), _BY_ROUTE),
    "vst": ("margins", "regions"),
    "vtwr": ("margins", *_BY_ROUTE),
    **dict.fromkeys(("save", "vdep", "vkb", "pop"), ("regions",)),
}
ELASTICITIES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("esbt", "esbc", "esbv", "esbd", "incp", "subp", "etrq", "esbq"), _BY_SECTOR),
    "esbm": _BY_ROUTE,
    "etre": ("factors", "regions"),
    "esbs": ("margins",),
    **dict.fromkeys(("esbg", "esbi", "rflx"), ("regions",)),
}
DIMENSIONS = FLOWS | ELASTICITIES
# These matter only with secondary products. The values are those that GTAP's files come with.
MAKE_ELASTICITIES = {"etrq": -5.0, "esbq": 0.0}

# Valuations of one transaction: a tax can scale a flow but cannot create or remove it.
VALUATIONS = (
    *((f"v{origin}{buyer}b", f"v{origin}{buyer}p") for buyer in "fpgi" for origin in "dm"),
    ("evfb", "evfp"),
    ("evfb", "evos"),
    ("vxsb", "vfob"),
    ("vxsb", "vcif"),
    ("vxsb", "vmsb"),
)


class Identity(NamedTuple):
    """Two sides of an account, over the same sets."""

    left_name: str
    left: Array
    right_name: str
    right: Array
    sets: tuple[str, ...]


class Make(NamedTuple):
    """Who makes what, by (commodity, making sector, region)."""

    basic: Array
    before_tax: Array

    @property
    def joint(self) -> NDArray[np.bool_]:
        """The (sector, region) that makes another's commodity, or whose commodity another makes."""
        secondary = ((self.basic != 0) | (self.before_tax != 0)) & ~np.eye(len(self.basic), dtype=bool)[
            ..., None
        ]
        return secondary.any(0) | secondary.any(1)

    @property
    def is_diagonal(self) -> bool:
        return not self.joint.any()


@dataclass(frozen=True, eq=False)
class Database:
    """One year of a closed world economy. Without `make`, each sector makes just the commodity of its name.

    Arrays carry GTAP's header names and are indexed as `DIMENSIONS` says. Values share one money unit.
    In a name, `d` and `m` mean domestic and imported; `f`, `p`, `g` and `i` mean firms, private
    households, government and investment; a final `b` or `p` means basic or purchasers' prices.
    Trade between regions of one country counts as imports.
    """

    regions: tuple[str, ...]
    sectors: tuple[str, ...]
    factors: tuple[str, ...]
    margins: tuple[str, ...]  # the sectors that carry trade; may be empty
    factor_kinds: tuple[str, ...]  # by factor, from FACTOR_KINDS: one is capital
    mobility: tuple[str, ...]  # by factor, from MOBILITIES

    vdfb: Array  # firms' purchases (commodity, buying sector, region)
    vdfp: Array
    vmfb: Array
    vmfp: Array
    evfb: Array  # factor payments at basic prices,
    evfp: Array  # as firms pay them,
    evos: Array  # and as owners keep them after income tax
    makb: Array  # each commodity's output at basic prices, which equals its sales
    maks: Array  # each sector's output before output tax, which equals its costs
    vdpb: Array
    vdpp: Array
    vmpb: Array
    vmpp: Array
    vdgb: Array
    vdgp: Array
    vmgb: Array
    vmgp: Array
    vdib: Array
    vdip: Array
    vmib: Array
    vmip: Array
    vxsb: Array  # trade at the exporter's basic prices,
    vfob: Array  # with export tax,
    vcif: Array  # with margins,
    vmsb: Array  # and with tariffs
    vst: Array  # sales of margin services to the world pool
    vtwr: Array  # margin services used on each route
    save: Array  # net saving, which may be negative
    vdep: Array  # depreciation
    vkb: Array  # capital stock at the start of the year
    pop: Array  # population, in any unit

    esbt: Array  # substitution between value added and intermediates,
    esbc: Array  # among intermediates,
    esbv: Array  # among factors,
    esbd: Array  # between domestic and imported goods,
    esbm: Array  # and among sources of imports: CRESH, which is CES when equal over the sources
    etre: Array  # transformation of a sluggish factor between sectors, zero or negative
    incp: Array  # CDE expansion parameter, positive
    subp: Array  # CDE substitution parameter; 0 with incp = 1 gives Cobb-Douglas
    esbg: Array  # substitution in government demand,
    esbi: Array  # in investment demand,
    esbs: Array  # and among suppliers of margin services
    rflx: Array  # how fast the expected return falls as a region invests
    etrq: Array  # transformation between a sector's products, zero or negative
    esbq: Array  # 1 over the substitution between the makers of a commodity; 0 if that is perfect
    rdlt: bool = True  # investment equalises changes in expected returns; else regions keep their shares
    make: Make | None = None  # only if there are secondary products; it adds up to makb and maks

    @classmethod
    def from_arrays(
        cls,
        *,
        regions: Sequence[str],
        sectors: Sequence[str],
        factors: Sequence[str],
        margins: Sequence[str],
        factor_kinds: Sequence[str],
        mobility: Sequence[str],
        rdlt: bool = True,
        **arrays: Any,
    ) -> "Database":
        """Broadcast arrays to their shapes. Flows left out are zero. `make` may give makb and maks."""
        make: Make | None = arrays.pop("make", None)
        if make is not None:
            arrays |= {"makb": make.basic.sum(1), "maks": make.before_tax.sum(0)}
            make = None if make.is_diagonal else make
        given = {"regions": regions, "sectors": sectors, "factors": factors, "margins": margins}
        fields: dict[str, Any] = {name: tuple(labels) for name, labels in given.items()}
        for name, values in (dict.fromkeys(FLOWS, 0.0) | MAKE_ELASTICITIES | arrays).items():
            shape = tuple(len(given[set_name]) for set_name in DIMENSIONS[name])
            fields[name] = np.broadcast_to(np.asarray(values, dtype=float), shape).copy()
        return cls(factor_kinds=tuple(factor_kinds), mobility=tuple(mobility), rdlt=rdlt, make=make, **fields)

    def factors_of(self, kind: str) -> list[int]:
        """Positions of the factors of one kind."""
        return [position for position, own in enumerate(self.factor_kinds) if own == kind]

    @property
    def margin_positions(self) -> list[int]:
        return [self.sectors.index(margin) for margin in self.margins]

    @property
    def make_matrix(self) -> Make:
        """`make`, or the diagonal one that its absence stands for."""
        own = np.eye(len(self.sectors))[..., None]
        return self.make or Make(own * self.makb[:, None], own * self.maks)

    @property
    def sector_output(self) -> Array:
        """All that each (sector, region) makes, at basic prices."""
        return self.makb if self.make is None else self.make.basic.sum(0)

    @property
    def costs(self) -> Array:
        """What each (sector, region) pays for its inputs."""
        return (self.vdfp + self.vmfp).sum(0) + self.evfp.sum(0)

    @property
    def sales(self) -> Array:
        """What each (sector, region) sells, at basic prices."""
        sales = self.vdfb.sum(1) + self.vdpb + self.vdgb + self.vdib + self.vxsb.sum(2)
        sales[self.margin_positions] += self.vst
        return sales

    @property
    def import_use(self) -> Array:
        """Imports used by (sector, region), at basic prices."""
        return self.vmfb.sum(1) + self.vmpb + self.vmgb + self.vmib

    @property
    def consumption(self) -> Array:
        """Private and government spending by region."""
        return (self.vdpp + self.vmpp + self.vdgp + self.vmgp).sum(0)

    @property
    def investment(self) -> Array:
        """Gross investment by region."""
        return (self.vdip + self.vmip).sum(0)

    @property
    def gdp(self) -> Array:
        """GDP by region, from the expenditure side."""
        exports = self.vfob.sum((0, 2)) + self.vst.sum(0)
        return self.consumption + self.investment + exports - self.vcif.sum((0, 1))

    @property
    def income(self) -> Array:
        """Factor income and all taxes by region, less depreciation."""
        taxes = (self.vdfp - self.vdfb + self.vmfp - self.vmfb).sum(0) + self.makb - self.maks
        taxes += self.vdpp - self.vdpb + self.vmpp - self.vmpb + self.vdgp - self.vdgb
        taxes += self.vmgp - self.vmgb + self.vdip - self.vdib + self.vmip - self.vmib
        taxes += (self.vfob - self.vxsb).sum(2) + (self.vmsb - self.vcif).sum(1)
        return self.evfp.sum((0, 1)) + taxes.sum(0) - self.vdep

    def identities(self) -> Iterator[Identity]:
        """The accounts that must balance. World saving then equals world net investment."""
        yield Identity("costs", self.costs, "output before tax (maks)", self.maks, _BY_SECTOR)
        yield Identity("sales", self.sales, "output (makb)", self.makb, _BY_SECTOR)
        yield Identity("imports used", self.import_use, "imports (vmsb)", self.vmsb.sum(1), _BY_SECTOR)
        yield Identity("vfob plus margins", self.vfob + self.vtwr.sum(0), "vcif", self.vcif, _BY_ROUTE)
        used, supplied = self.vtwr.sum((1, 2, 3)), self.vst.sum(1)
        yield Identity("margins used (vtwr)", used, "margins supplied (vst)", supplied, ("margins",))
        yield Identity(
            "income", self.income, "spending and saving", self.consumption + self.save, ("regions",)
        )

    def place(self, sets: Sequence[str], index: Sequence[int] | NDArray[np.intp]) -> str:
        """An array position as labels, such as `wheat:aragon`."""
        return ":".join(getattr(self, name)[position] for name, position in zip(sets, index, strict=True))

    def check_balance(self, source: str = "the economy", tolerance: float = 1e-4) -> None:
        """Raise InputError, naming the worst places, unless the data are valid and every account balances.

        `tolerance` is relative to the account. The default passes files kept in single precision.
        """
        self._check_sets(source)
        self._check_values(source)
        # Rounding in a large account spills into the small ones that were balanced against it.
        negligible = 1e-6 * tolerance * self.makb.sum()
        gaps = []
        for account in self.identities():
            gap = np.abs(account.left - account.right)
            size = np.maximum(np.abs(account.left), np.abs(account.right))
            for index in map(tuple, np.argwhere(gap > tolerance * size + negligible)):
                gaps.append((gap[index] / size[index], account, index))
        if gaps:
            worst = "; ".join(
                f"at {self.place(account.sets, index)}, {account.left_name} {account.left[index]:.8g} "
                f"against {account.right_name} {account.right[index]:.8g}"
                for _, account, index in sorted(gaps, key=lambda gap: -gap[0])[:4]
            )
            raise InputError(
                f"{source} is unbalanced in {len(gaps)} account(s): {worst}. "
                f"Correct the flows so that both sides agree to {tolerance:.0e} of their size."
            )

    def _check_sets(self, source: str) -> None:
        def require(holds: bool, remedy: str) -> None:
            if not holds:
                raise InputError(f"{source}: {remedy}.")

        for name in ("regions", "sectors", "factors", "margins"):
            labels = getattr(self, name)
            require(bool(labels) or name == "margins", f"there are no {name}; list at least one")
            repeated = sorted({label for label in labels if labels.count(label) > 1})
            require(not repeated, f"the {name} repeat {', '.join(repeated)}; list each once")
        for margin in self.margins:
            require(margin in self.sectors, f"the margin '{margin}' is not a sector; name one of the sectors")
        for given, allowed in ((self.factor_kinds, FACTOR_KINDS), (self.mobility, MOBILITIES)):
            valid = len(given) == len(self.factors) and set(given) <= set(allowed)
            require(valid, f"mark each factor as one of {', '.join(allowed)}")
        factors = ", ".join(self.factors)
        require(
            len(self.factors_of("capital")) == 1, f"exactly one of the factors ({factors}) must be capital"
        )

    def _check_values(self, source: str) -> None:
        arrays, dimensions = {name: getattr(self, name) for name in DIMENSIONS}, DIMENSIONS
        if self.make is not None:
            arrays |= dict(zip(("makb", "maks"), self.make, strict=True))
            dimensions = DIMENSIONS | dict.fromkeys(("makb", "maks"), _BY_USER)

        def refuse(name: str, wrong: NDArray[np.bool_], remedy: str) -> None:
            if wrong.any():
                index = np.argwhere(wrong)[0]
                value = arrays[name][tuple(index)]
                raise InputError(
                    f"{source}: {name} at {self.place(dimensions[name], index)} is {value:g}; {remedy}."
                )

        for name, sets in dimensions.items():
            values, shape = arrays[name], tuple(len(getattr(self, set_name)) for set_name in sets)
            if values.shape != shape:
                raise InputError(f"{source}: {name} has shape {values.shape}; index it by {', '.join(sets)}.")
            refuse(name, ~np.isfinite(values), "give a finite number")
            if name in ("etre", "etrq"):
                refuse(name, values > 0, "an elasticity of transformation must be zero or negative")
            elif name in ("incp", "vkb", "pop", "rflx"):
                refuse(name, values <= 0, "it must be positive")
            elif name == "subp":
                refuse(name, values > 1, "above 1 it gives a negative elasticity of substitution")
            elif name != "save":
                refuse(name, values < 0, "it cannot be negative")
        negligible = 1e-10 * self.makb.sum()
        for pair in (*VALUATIONS, ("makb", "maks")):
            for name, other in (pair, pair[::-1]):
                lone = (arrays[name] > negligible) & (arrays[other] == 0)
                refuse(name, lone, f"{other} is zero there, so give both or neither")
