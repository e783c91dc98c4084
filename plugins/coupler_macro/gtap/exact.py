"""Absorbing the rounding of a balanced database, so that its accounts hold to machine precision."""

from dataclasses import replace

import numpy as np

from coupler_macro.gtap.database import FLOWS, VALUATIONS, Array, Database, Make

_FINAL_BUYERS = "pgi"


def balance_exactly(database: Database) -> Database:
    """A copy in which tax wedges and saving take up the gaps. Check the balance first: this hides any gap."""
    data = replace(database, **{name: getattr(database, name).copy() for name in FLOWS})
    if database.make is not None:
        data = replace(data, make=Make(*(values.copy() for values in database.make)))
    while _drop_stranded_flows(data):
        pass
    data.vcif[...] = data.vfob + data.vtwr.sum(0)
    data.vst[...] *= _ratio(data.vtwr.sum((1, 2, 3)), data.vst.sum(1))[:, None]
    imports = _ratio(data.vmsb.sum(1), data.import_use)
    data.vmfb[...] *= imports[:, None]
    for buyer in _FINAL_BUYERS:
        getattr(data, f"vm{buyer}b")[...] *= imports
    data.makb[...] = data.sales
    data.maks[...] = data.costs
    if data.make is not None:
        data.make.basic[...] *= _ratio(data.makb, data.make.basic.sum(1))[:, None]
        data.make.before_tax[...] *= _ratio(data.maks, data.make.before_tax.sum(0))
    data.save[...] = data.income - data.consumption
    return data


def _ratio(wanted: Array, actual: Array) -> Array:
    return np.divide(wanted, actual, out=np.ones_like(wanted), where=actual > 0)


def _drop_stranded_flows(data: Database) -> bool:
    """Zeroes the specks that have no counterpart for a wedge to meet, and tells whether there were any."""

    def count() -> int:
        return sum(int(np.count_nonzero(getattr(data, name))) for name in FLOWS)

    before = count()
    for first, second in VALUATIONS:
        both = (getattr(data, first) > 0) & (getattr(data, second) > 0)
        getattr(data, first)[...] *= both
        getattr(data, second)[...] *= both
    produced = operating = (data.costs > 0) & (data.sales > 0)
    if data.make is not None:
        made = (np.minimum(*data.make) > 0) & (data.costs > 0) & (data.sales > 0)[:, None]
        for values in data.make:
            values *= made
        produced, operating = made.sum(1) > 0, made.sum(0) > 0
    imported = (data.import_use > 0) & (data.vmsb.sum(1) > 0)
    for name in ("vdfb", "vmfb", "evfb"):
        getattr(data, name)[...] *= operating
    for origin, available in (("d", produced), ("m", imported)):
        getattr(data, f"v{origin}fb")[...] *= available[:, None]
        for buyer in _FINAL_BUYERS:
            getattr(data, f"v{origin}{buyer}b")[...] *= available
    data.vxsb[...] *= produced[:, :, None] & imported[:, None]
    data.vst[...] *= produced[data.margin_positions] & (data.vtwr.sum((1, 2, 3)) > 0)[:, None]
    data.vtwr[...] *= (data.vxsb > 0) & (data.vst.sum(1) > 0)[:, None, None, None]
    return count() < before
