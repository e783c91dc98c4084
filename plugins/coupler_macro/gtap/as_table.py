"""A GTAP-style database as a multi-regional input-output table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coupler_macro.gtap.database import Database
from coupler_macro.iotables.labels import ratio
from coupler_macro.iotables.table import REGION_SEPARATOR, IOTable, locate

_FINAL_USERS = {"households": "p", "government": "g", "investment": "i"}


def from_gtap(database: Database, money_unit: float = 1.0) -> IOTable:
    """The table at basic prices, times `money_unit`, with all sectors of the first region first.

    Every user in a region draws an import from the same mix of sources. Its transport margin is bought
    from the regions that supply the world pool; export taxes and tariffs count as taxes on products.
    With secondary products, all users of a commodity buy from the same mix of makers (Eurostat's model D).
    """
    db = database
    regions, sectors = len(db.regions), len(db.sectors)

    def by_user(origin: str, price: str) -> np.ndarray:
        """(commodity, user, region), where the users are the sectors and then the final users."""
        final = [getattr(db, f"v{origin}{buyer}{price}")[:, None] for buyer in _FINAL_USERS.values()]
        return np.concatenate([getattr(db, f"v{origin}f{price}"), *final], axis=1)

    user_share = ratio(by_user("m", "b"), db.import_use[:, None])
    bought = np.einsum("isr,iur->siru", db.vxsb, user_share)
    pool_share = ratio(db.vst, db.vtwr.sum((1, 2, 3))[:, None])
    bought[:, db.margin_positions] += np.einsum("ms,mir,iur->smru", pool_share, db.vtwr.sum(2), user_share)
    home = np.arange(regions)
    bought[home, :, home] += by_user("d", "b").transpose(2, 0, 1)
    if db.make is not None:
        bought = np.einsum("ias,siru->saru", ratio(db.make.basic, db.makb[:, None]), bought, optimize=True)
    product_taxes = (by_user("d", "p") + by_user("m", "p")).sum(0).T - bought.sum((0, 1))
    production_taxes = (db.evfp - db.evfb).sum(0) + db.sector_output - db.maks

    locations = locate(np.repeat(db.regions, sectors).tolist(), db.sectors * regions)
    labels, size = locations.index, regions * sectors
    use_kinds = {f"{region}{REGION_SEPARATOR}{use}": use for region in db.regions for use in _FINAL_USERS}
    # A sector may itself be called `government`.
    if labels.isin(use_kinds).any():
        use_kinds = {f"{label}_demand": use for label, use in use_kinds.items()}
    input_kinds = {
        "product_taxes": "product_taxes",
        "production_taxes": "production_taxes",
        **{
            factor: "labour" if kind == "labour" else "capital"
            for factor, kind in zip(db.factors, db.factor_kinds, strict=True)
        },
    }
    inputs = np.concatenate([[product_taxes[:, :sectors], production_taxes.T], db.evfb.transpose(0, 2, 1)])
    return IOTable(
        pd.DataFrame(bought[..., :sectors].reshape(size, size), labels, labels),
        pd.DataFrame(bought[..., sectors:].reshape(size, -1), labels, list(use_kinds)),
        pd.DataFrame(inputs.reshape(-1, size), list(input_kinds), labels),
        pd.Series(db.sector_output.T.ravel(), labels),
        final_inputs=pd.DataFrame([product_taxes[:, sectors:].ravel()], ["product_taxes"], list(use_kinds)),
        locations=locations,
        input_kinds=input_kinds,
        use_kinds=use_kinds,
    ).scaled(money_unit, None)
