"""One set of books: the economy takes the farms' harvest, purchases and payments, and sends back prices."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link
from coupler.coupling.wiring import Wiring
from coupler.model.variables import Output
from coupler.protocols import markets
from coupler.protocols.geography import Geography
from coupler.protocols.reconciling import Books, share_of
from coupler.roles.costs import PURSE


def _purchases(wiring: Wiring, micro: Driver, books: Books) -> Callable[[], Floats]:
    """The change in what the farms buy, by cell."""
    gather = books.geography.gather
    if wiring.cast.gives("micro", "crop_cost"):
        cost = wiring.port(micro, "crop_cost")
        return lambda: gather(cost.get() - cost.benchmark)
    wiring.note(
        f"Model '{micro.name}' gives no crop_cost, so its purchases follow the area planted, at the "
        "economy's costs for each unit of sales."
    )
    # By the area and not by the harvest, since a lost harvest saves no costs.
    area, revenue = books.geography.area, wiring.port(micro, "base_revenue").benchmark
    per_sale = share_of(books.of_economy("category_cost"), books.sector_output)
    return lambda: per_sale * gather((area.get() - area.benchmark) * revenue)


def _link_goods(wiring: Wiring, micro: Driver, macro: Driver, books: Books) -> None:
    geography, output = books.geography, wiring.port(micro, "crop_output")
    purchases = _purchases(wiring, micro, books)
    inputs = ("farm_share", "farm_sales_change", "farm_cost_change")
    writers = [markets.cell_writer(wiring.port(macro, name), geography) for name in inputs]
    # Against the farms' own size, so that the threshold means as much to a small farm as to a large one.
    size = np.where(books.farm_output > 0, books.farm_output, books.farm_output.sum())

    def read() -> Floats:
        return np.array([geography.gather(output.get() - output.benchmark), purchases()]) / size

    def write(changes: Floats) -> None:
        for writer, values in zip(writers, (books.share, *(changes * size)), strict=True):
            writer(values)

    def gap(before: Floats, after: Floats) -> float:
        return float(np.abs(after - before).sum(axis=(1, 2)).max())

    wiring.link(Link("accounts", micro.name, macro.name, inputs, read, write, gap=gap, watched=True))


def _link_money(wiring: Wiring, micro: Driver, macro: Driver, geography: Geography) -> None:
    """What is counted by agent and not by crop. A model without one of these has none of it."""
    sums = {"unpriced_cost_change": {"unpriced_cost": 1}, "public_receipts": PURSE}
    cast = wiring.cast
    inputs = tuple(name for name in sums if cast.takes("macro", name))
    terms = [
        [(sign, wiring.port(micro, part)) for part, sign in sums[name].items() if cast.gives("micro", part)]
        for name in inputs
    ]
    writers = [markets.cell_writer(wiring.port(macro, name), geography) for name in inputs]
    nothing = np.zeros(len(geography.in_regions))

    def read() -> Floats:
        by_agent = [
            sum((sign * (port.get() - port.benchmark) for sign, port in each), nothing) for each in terms
        ]
        return np.array(by_agent) @ geography.in_regions

    def write(amounts: Floats) -> None:
        for writer, values in zip(writers, amounts, strict=True):
            writer(values)

    wiring.link(Link("payments", micro.name, macro.name, inputs, read, write, unit=wiring.study.currency))


def _record(wiring: Wiring, macro: Driver, books: Books) -> None:
    geography = books.geography
    labels = (geography.categories,)
    share = share_of(books.farm_output.sum(axis=0), books.sector_output.sum(axis=0))
    wiring.record(
        Output(
            "output_coverage", "1", ("category",), "The agents' share of their regions' output", constant=True
        ),
        labels,
        lambda: share,
    )
    covered = wiring.port(macro, "covered_output")
    wiring.record(
        Output(
            "covered_output",
            covered.unit,
            ("category",),
            "The farms' output in the economy's books",
            total=True,
        ),
        labels,
        lambda: covered.get().sum(axis=0),
    )
    markets.record_crop_sectors(wiring, macro, geography)


def _note_idle_settings(wiring: Wiring, *, keeps_books: bool) -> None:
    coupling = wiring.study.coupling
    given = {
        "yields": bool(coupling.yields),
        "land_weights": keeps_books and coupling.land_weights != "area",
        "land_coverage": keeps_books and coupling.land_coverage is not None,
    }
    for name in (name for name, is_given in given.items() if is_given):
        wiring.note(f"coupling.{name} is not used: the protocol accounts passes neither land nor yields.")


def accounts(wiring: Wiring) -> None:
    """An economy that cannot take the books gets the farms' output, as it would by `land_use`."""
    micro, macro = wiring.role("micro"), wiring.role("macro")
    if micro is None or macro is None:
        return
    geography, keeps_books = Geography(wiring, micro, macro), wiring.cast.takes("macro", "farm_share")
    _note_idle_settings(wiring, keeps_books=keeps_books)
    if keeps_books:
        books = Books(wiring, micro, macro, geography)
        wiring.note(books.reconcile())
        _link_goods(wiring, micro, macro, books)
        _link_money(wiring, micro, macro, geography)
        _record(wiring, macro, books)
    else:
        markets.link_by_coverage(wiring, micro, macro, geography, by_land=False)
    markets.send_prices(wiring)
    if keeps_books:
        description = "Real price of farm inputs that the farms act on, over the benchmark"
        markets.feed_back(wiring, "input_price_ratio", description, active=True)
