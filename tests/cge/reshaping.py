"""Balanced economies with secondary products, unpaired activities or several kinds of land."""

from dataclasses import replace

import numpy as np

from coupler_macro.gtap.database import DIMENSIONS, FLOWS, Make

BY_ACTIVITY = ("vdfb", "vdfp", "vmfb", "vmfp", "evfb", "evfp", "evos")


def with_secondary_products(economy, seed=0, among=slice(None)):
    """Some of the sectors `among` make a part of each other's commodities."""
    random, size = np.random.default_rng(seed), len(economy.sectors)
    involved = np.zeros((size, 1))
    involved[among] = 1
    output, own = economy.makb * involved, np.eye(size)[..., None]
    basic = np.minimum(output[:, None], output) * (1 - own) / size
    basic *= random.uniform(0.1, 0.6, basic.shape) * (random.random(basic.shape) < 0.7)
    basic += own * (economy.makb - basic.sum(1))[:, None]
    before_tax = basic * random.uniform(0.9, 1.1, basic.shape)
    before_tax *= economy.maks / np.maximum(before_tax.sum(0), 1e-300)
    return replace(
        economy,
        make=Make(basic, before_tax),
        etrq=random.choice([0, -0.5, -5.0], economy.makb.shape),
        esbq=random.choice([0, 0.3, 1, 2.0], economy.makb.shape),
    )


def with_unpaired_sectors(economy):
    """The second sector makes the first's commodity, and the fourth's activity makes the third's too."""
    size = len(economy.sectors)
    goods, activities = np.eye(size), np.eye(size)
    goods[:, 1], activities[:, 2] = goods[:, 0], activities[:, 3]

    def merged(name, values):
        for axis, set_name in enumerate(DIMENSIONS[name]):
            if set_name == "sectors":
                matrix = activities if name in BY_ACTIVITY and axis == 1 else goods
                values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
        return values

    make = Make(*(merged("vdfb", values) for values in economy.make_matrix))
    flows = {name: merged(name, getattr(economy, name)) for name in FLOWS}
    flows |= {"makb": make.basic.sum(1), "maks": make.before_tax.sum(0)}
    return replace(economy, **flows, make=make, esbq=np.full(economy.makb.shape, 0.2))


def with_two_lands(economy, share, mobility=None):
    """`share` of each sector's land becomes a factor of its own."""
    flows = {}
    for name in ("evfb", "evfp", "evos"):
        paid = getattr(economy, name)
        flows[name] = np.concatenate([[(1 - share) * paid[0]], paid[1:], [share * paid[0]]])
    return replace(
        economy,
        **flows,
        factors=(*economy.factors, "wet_land"),
        factor_kinds=(*economy.factor_kinds, "land"),
        mobility=(*economy.mobility, mobility or economy.mobility[0]),
        etre=economy.etre[[*range(len(economy.factors)), 0]],
    )
