"""GTAP 7 written out again in textbook levels, with nothing condensed, for SciPy to solve.

It shares no code with the model. It takes Cobb-Douglas households, CES sourcing and `rdlt` = 1. Quantities
and prices are ratios to the benchmark, and taxes are ratios of one plus their rate.
"""

import numpy as np
from scipy.optimize import root


def index(values, prices, elasticity):
    """The CES price over the first axis."""
    total = values.sum(0)
    shares = np.where(total > 0, values / np.where(total > 0, total, 1), 1 / len(values))
    power = np.where(elasticity == 1, 1, 1 - elasticity)
    return np.where(elasticity == 1, (prices**shares).prod(0), (shares * prices**power).sum(0) ** (1 / power))


def solve(d, to=1.0, txs=1.0, tms=1.0, tfe=1.0, tinc=1.0, td=1.0, tm=1.0, land=None):
    """Arrays run as the database's do. `land` by (sector, region) fixes each kind of it, where not NaN."""
    size, regions = d.makb.shape
    makb, maks = d.make_matrix
    dom_b, dom_p, imp_b, imp_p = (
        np.concatenate([getattr(d, f"v{o}f{p}"), *(getattr(d, f"v{o}{u}{p}")[:, None] for u in "pgi")], 1)
        for o in "dm"
        for p in "bp"
    )
    bought, margins, capital = (dom_p + imp_p).sum(0), d.margin_positions, d.factor_kinds.index("capital")
    mobility = np.array(d.mobility)[:, None, None]
    is_land = (np.array(d.factor_kinds) == "land")[:, None, None]
    given = np.where(is_land, np.nan if land is None else land, np.where(mobility == "fixed", 1, np.nan))
    pool = d.evos * np.isnan(given)
    exists = {
        "pds": d.makb > 0,
        "qc": d.makb > 0,
        "pca": makb > 0,
        "qo": d.maks > 0,
        "pes": d.evos > 0,
        "pe": pool.sum(1) > 0,
        "y": np.ones(regions, bool),
        "qinv": np.ones(regions, bool),
        "ror": np.ones(1, bool),
    }
    found = {}

    def residuals(logs):
        parts = np.split(np.exp(logs), np.cumsum([mask.sum() for mask in exists.values()])[:-1])
        for (name, mask), part in zip(exists.items(), parts, strict=True):
            found[name] = np.ones(mask.shape)
            found[name][mask] = part
        pds, qc, pca, qo, pes, pe, y, qinv, ror = (found[name] for name in exists)

        pt = index(d.vst.T, pds[margins].T, d.esbs)
        pfob = np.broadcast_to(pds[:, :, None] * txs, d.vfob.shape)
        pcif = index(np.array([d.vfob, *d.vtwr]), np.array(np.broadcast_arrays(pfob, *pt)), 0)
        pms = index(d.vmsb.swapaxes(0, 1), (pcif * tms).swapaxes(0, 1), d.esbm[:, 0])
        pd, pm = np.broadcast_arrays(pds[:, None] * td, pms[:, None] * tm, dom_p)[:2]
        pa = index(np.array([dom_p, imp_p]), np.array([pd, pm]), d.esbd[:, None])
        sigma = np.vstack([d.esbc, np.ones(regions), d.esbg, d.esbi])
        basket = index(dom_p + imp_p, pa, sigma)
        peb = pes * tinc
        pva = index(d.evfp, peb * tfe, d.esbv)
        cost = index(np.array([d.evfp.sum(0), bought[:size]]), np.array([pva, basket[:size]]), d.esbt)
        ps = pca / to
        po = index(maks, ps, d.etrq)

        qca = qo * (ps / po) ** -d.etrq
        qfe = qo * (cost / pva) ** d.esbt * (pva / (peb * tfe)) ** d.esbv
        levels = np.vstack([qo * (cost / basket[:size]) ** d.esbt, y / basket[size : size + 2], qinv])
        qa = levels * (basket / pa) ** sigma
        qd, qm = qa * (pa / pd) ** d.esbd[:, None], qa * (pa / pm) ** d.esbd[:, None]
        imports = (imp_b * qm).sum(1) / np.maximum(imp_b.sum(1), 1e-300)
        qxs = imports[:, None] * (pms[:, None] / (pcif * tms)) ** d.esbm
        carried = (d.vtwr * qxs).sum((1, 2, 3)) / d.vtwr.sum((1, 2, 3))
        sales = (dom_b * qd).sum(1) + (d.vxsb * qxs).sum(2)
        shipped = d.vst * carried[:, None] * (pt[:, None] / pds[margins]) ** d.esbs[:, None]
        sales[margins] += shipped

        taxes = (qd * (dom_p * pd - dom_b * pds[:, None]) + qm * (imp_p * pm - imp_b * pms[:, None])).sum(
            (0, 1)
        )
        taxes += (qca * (makb * pca - maks * ps)).sum((0, 1))
        taxes += (qfe * (d.evfp * peb * tfe - d.evos * pes)).sum((0, 1))
        taxes += (qxs * (d.vfob * pfob - d.vxsb * pds[:, :, None])).sum((0, 2))
        taxes += (qxs * pcif * (d.vmsb * tms - d.vcif)).sum((0, 1))
        earned = (d.evos * pes * qfe).sum(1)
        income = earned.sum(0) + taxes - d.vdep * basket[-1]
        current = (earned[capital] / basket[-1] - d.vdep) / (d.evos[capital].sum(0) - d.vdep)
        stock = (d.vkb - d.vdep + bought[-1] * qinv) / (d.vkb - d.vdep + bought[-1])

        supplied = np.where(
            mobility == "mobile", qfe * pes / pe[:, None], (pes / pe[:, None]) ** -d.etre[:, None]
        )
        cleared = np.where(
            mobility[:, 0] == "mobile",
            (pool * qfe).sum(1) / np.maximum(pool.sum(1), 1e-300),
            index(pool.swapaxes(0, 1), pes.swapaxes(0, 1), d.etre) / pe,
        )
        paid = d.evfb * peb * qfe
        # The parts of GDP: their values before and after, and their prices.
        final = (dom_p + imp_p)[:, size:]
        parts = [
            (final, final * (pa * qa)[:, size:], pa[:, size:]),
            [each.swapaxes(1, 2) for each in (d.vfob, d.vfob * pfob * qxs, pfob)],
            (-d.vcif, -d.vcif * pcif * qxs, pcif),
            (d.vst[None], (shipped * pds[margins])[None], pds[None, margins]),
        ]
        before, after = (sum(part[n].sum((0, 1)) for part in parts) for n in (0, 1))
        deflator = np.prod([(p ** ((a / before + b / after) / 2)).prod((0, 1)) for a, b, p in parts], 0)
        lent = (bought[-1] - d.vdep - d.save) / d.save.sum()
        lent = lent + ((bought[-1] * qinv - d.vdep) * basket[-1] - d.save * y) / (d.save @ y)
        prices = np.array([*basket[size : size + 2], basket[-1] * (basket[-1] ** (lent / 2)).prod()])
        uses = np.array([*bought[size : size + 2], d.save])
        ev = uses.sum(0) * (y / index(uses, prices, np.ones(regions)) - 1)
        found.update(qfe=qfe, po=po, ppriv=basket[size], gdp=after / deflator, ev=ev)
        ratios = {
            "pds": sales / np.maximum(d.makb, 1e-300) / qc,
            "qc": index(makb.swapaxes(0, 1), qca.swapaxes(0, 1), d.esbq) / qc,
            "pca": pds[:, None] * (qca / qc[:, None]) ** -d.esbq[:, None] / pca,
            "qo": cost / po,
            "pes": np.where(np.isnan(given), supplied, given) / qfe,
            "pe": cleared,
            "y": income / (d.consumption + d.save) / y,
            "qinv": current * stock**-d.rflx / ror,
            "ror": np.array([(peb ** ((paid / paid.sum() + d.evfb / d.evfb.sum()) / 2)).prod()]),
        }
        return np.concatenate([ratios[name][mask] - 1 for name, mask in exists.items()])

    solution = root(residuals, np.zeros(sum(mask.sum() for mask in exists.values())), tol=1e-13)
    assert np.abs(residuals(solution.x)).max() < 1e-11
    return found
