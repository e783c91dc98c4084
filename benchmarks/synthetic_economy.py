"""Seeded, balanced economies of any size, with taxes everywhere and as many zero flows as wanted."""

import numpy as np

from coupler_macro.gtap.database import Database

FACTORS = ("land", "labour", "capital", "minerals")


def synthetic_economy(regions=3, sectors=4, seed=0, zeros=0.0, margins=1, land="sluggish", rdlt=True):
    """The first half of the sectors farm, the next one mines, and the last ones carry trade."""
    random = np.random.default_rng(seed)
    between = random.uniform

    def some(*shape):
        return random.random(shape) >= zeros

    produced = some(sectors, regions)
    produced[-1] = produced[:, 0] = True
    produced[sectors - margins :] = True
    routes = between(0.1, 1, (sectors, regions, regions)) * some(sectors, regions, regions)
    routes[:, 0] += 0.1 * ~produced
    routes *= produced[:, :, None]
    imported = routes.sum(1) > 0
    routes /= np.where(imported, routes.sum(1), 1)[:, None]
    import_share = between(0.05, 0.5, (sectors, sectors + 3, regions)) * some(sectors, sectors + 3, regions)
    import_share = np.where(produced[:, None], import_share * imported[:, None], 1.0)

    size = random.lognormal(0, 1, regions)
    weight = random.lognormal(0, 1, sectors) * np.linspace(0.1, 1, sectors)
    recipes = between(0.2, 1, (sectors, sectors + 3, regions)) * weight[:, None, None]
    recipes[:-1] *= some(sectors - 1, sectors + 3, regions)
    recipes /= recipes.sum(0)
    intermediate_share = between(0.3, 0.55, (sectors, regions))
    final = 1000 * size * np.array([[0.58], [0.2], [0.22]])

    tariff, export_tax = between(1, 1.15, routes.shape), between(0.98, 1.03, routes.shape)
    freight = between(0, 0.05, (margins, *routes.shape))
    carriers = random.dirichlet(np.ones(regions), margins).reshape(margins, regions)
    output = np.zeros((sectors, regions))
    for _ in range(120):
        bought = recipes * np.vstack([intermediate_share * output, final])
        domestic, foreign = bought * (1 - import_share), bought * import_share
        vmsb = routes * foreign.sum(1)[:, None]
        vfob = vmsb / tariff / (1 + freight.sum(0))
        vst = carriers * (freight * vfob).sum((1, 2, 3))[:, None]
        output = domestic.sum(1) + (vfob / export_tax).sum(2)
        output[sectors - margins :] += vst

    flows = {}
    for origin, basic in (("d", domestic), ("m", foreign)):
        for price, values in (("b", basic), ("p", basic * between(0.98, 1.15, basic.shape))):
            flows[f"v{origin}f{price}"] = values[:, :sectors]
            flows |= {f"v{origin}{buyer}{price}": values[:, sectors + at] for at, buyer in enumerate("pgi")}
    maks = output * between(0.96, 1.03, output.shape)
    factor_shares = between(0.3, 1, (4, sectors, regions))
    factor_shares[0, sectors // 2 :] = 0
    factor_shares[3] *= np.arange(sectors)[:, None] == sectors // 2
    evfp = factor_shares / factor_shares.sum(0) * (maks - (flows["vdfp"] + flows["vmfp"]).sum(0))
    evfb = evfp / between(0.95, 1.2, evfp.shape)
    evos = evfb * between(0.8, 1, evfp.shape)
    vdep = 0.35 * evos[2].sum(0)
    names = [f"s{number}" for number in range(sectors)]
    armington = between(1.5, 4, (sectors, regions))
    economy = Database.from_arrays(
        regions=[f"r{number}" for number in range(regions)],
        sectors=names,
        factors=FACTORS,
        margins=names[sectors - margins :],
        factor_kinds=("land", "labour", "capital", "resource"),
        mobility=(land, "mobile", "mobile", "fixed"),
        rdlt=rdlt,
        **flows,
        evfp=evfp,
        evfb=evfb,
        evos=evos,
        makb=output,
        maks=maks,
        vxsb=vfob / export_tax,
        vfob=vfob,
        vcif=vmsb / tariff,
        vmsb=vmsb,
        vst=vst,
        vtwr=freight * vfob,
        vdep=vdep,
        vkb=vdep / 0.04,
        pop=size,
        esbt=between(0, 0.5, output.shape),
        esbc=between(0, 0.5, output.shape),
        esbv=between(0.25, 1.4, output.shape),
        esbd=armington,
        esbm=armington[:, None] * between(1.5, 3, routes.shape),
        etre=-1.0,
        incp=between(0.3, 1.2, output.shape),
        subp=between(0.2, 0.9, output.shape),
        esbg=1.0,
        esbi=0.0,
        esbs=1.0,
        rflx=10.0,
    )
    economy.save[...] = economy.income - economy.consumption
    economy.check_balance(tolerance=1e-12)
    return economy
