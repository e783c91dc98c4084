"""Build the farms of the Douro example: `python -m scripts.douro.farms`."""

from pathlib import Path

import numpy as np
import pandas as pd

from .facts import FOLDER, SEED, SPECIES, STUDY_REGION, SUBBASINS
from .farms_budgets import KINDS, LIMITS, PROFILES, RAINFED_FERTILITY, UNLIMITED, ZONES

AGENTS = 200
YEARS = range(2010, 2023)
MODERNISATION_COST = 1200  # EUR per ha and year for an efficiency gain of 1, so 120 for ten points
YIELD_VARIATION = {"winter_wheat": 0.27, "rainfed_other": 0.22, "maize": 0.09, "irrigated_other": 0.08}

PAPER = "Sapino et al. (2026), Table 2"
ORIGINS = (
    ("activities", "area, summed over agents", "published", PAPER),
    ("crops", "crop, category, irrigated", "published", PAPER),
    ("activities", "area of each agent", "assumed", "Seeded split of the published totals"),
    ("activities", "price, yield, cost, subsidy", "assumed", "Typical budgets, varied at random by agent"),
    ("activities", "water", "assumed", "Typical net needs over the agent's irrigation efficiency"),
    ("activities", "labour, hired_labour", "assumed", "Typical hours"),
    ("agents", "number and place of agents", "assumed", "200; Sapino et al. (2026) report over 200 units"),
    ("agents", "allotment", "assumed", "2% to 15% above the observed use"),
    ("agents", "irrigable_area", "assumed", "The observed irrigated area"),
    ("agents", "irrigation_efficiency", "assumed", "Between 0.60 and 0.85"),
    ("agents", "modernisation_cost", "assumed", "120 EUR per ha and year for ten points of efficiency"),
    ("crops", "permanent, max_expansion", "assumed", "By family of crops"),
    ("crops", "deficit_loss", "assumed", "The gap to the rainfed yield, or 0.9 if never rainfed"),
    ("constraints", "rotation and policy limits", "assumed", "Common practice; 5% of land under legumes"),
    ("prices", "price", "assumed", "Seeded series, correlated within a family of crops"),
    ("yields", "yield", "assumed", "Seeded series, correlated between provinces"),
)


def apportion(total: int, weights: np.ndarray) -> np.ndarray:
    """Whole numbers in proportion to `weights` that add up to `total` (largest remainders)."""
    exact = total * weights / weights.sum()
    whole = np.floor(exact).astype(int)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole


def list_crops() -> pd.DataFrame:
    rows = []
    for species in SPECIES:
        profile = PROFILES[species.name]
        kind = KINDS[profile.kind]
        dry_yield = profile.rainfed.tonnes / profile.irrigated.tonnes if profile.rainfed else 0.1
        for irrigated, area in ((True, species.irrigated_ha), (False, species.rainfed_ha)):
            budget = profile.irrigated if irrigated else profile.rainfed
            if budget is None:
                continue
            crop = f"{species.name}_{'irrigated' if irrigated else 'rainfed'}"
            if irrigated:
                series = "maize" if species.name == "maize" else "irrigated_other"
            else:
                series = "winter_wheat" if profile.kind == "cereal" else "rainfed_other"
            rows.append(
                {
                    "crop": crop,
                    "category": species.category,
                    "irrigated": irrigated,
                    "permanent": kind.permanent,
                    "max_expansion": np.nan if kind.permanent or crop in UNLIMITED else kind.max_expansion,
                    "deficit_loss": round(1 - dry_yield, 2) if irrigated else np.nan,
                    "price_series": profile.price_series,
                    "yield_series": series,
                    "species": species.name,
                    "area": area,
                    "price": profile.price,
                    "subsidy": profile.subsidy,
                    "hired_share": kind.hired_share,
                    **budget._asdict(),
                }
            )
    return pd.DataFrame(rows)


def place_agents(rng: np.random.Generator) -> pd.DataFrame:
    """Agents by sub-basin, with their shares of the basin's irrigated and rainfed land."""
    weights = np.array([basin.irrigated_percent + basin.rainfed_percent for basin in SUBBASINS])
    counts = 2 + apportion(AGENTS - 2 * len(SUBBASINS), weights)
    parts = []
    for basin, count in zip(SUBBASINS, counts, strict=True):
        size = rng.lognormal(0, 0.4, count)
        wet, dry = (size * rng.lognormal(0, 0.3, count) for _ in range(2))
        part = {
            "agent": [f"{basin.name}_{number + 1:02d}" for number in range(count)],
            "region": STUDY_REGION,
            "subbasin": basin.name,
            "province": basin.province,
            "zone": ZONES[basin.province],
            "irrigated_share": basin.irrigated_percent / 100 * wet / wet.sum(),
            "rainfed_share": basin.rainfed_percent / 100 * dry / dry.sum(),
            "irrigation_efficiency": rng.uniform(0.6, 0.85, count).round(2),
        }
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def split_areas(
    totals: np.ndarray, shares: np.ndarray, suitability: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Hectares by agent and crop that meet the crops' totals exactly and the agents' shares closely."""
    # The smaller a crop, the fewer agents grow it.
    growers = np.clip(np.round(AGENTS * (totals / totals.sum() / 0.07) ** 0.6), 3, AGENTS).astype(int)
    area = suitability * rng.lognormal(0, 0.3, suitability.shape)
    for crop, count in enumerate(growers):
        area[rng.permutation(AGENTS)[count:], crop] = 0
    for _ in range(200):
        area *= (shares * totals.sum() / area.sum(axis=1))[:, None]
        area *= totals / area.sum(axis=0)
    return np.column_stack([apportion(total, column) for total, column in zip(totals, area.T, strict=True)])


def draw_activities(agents: pd.DataFrame, crops: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    irrigated = crops["irrigated"].to_numpy()
    shape = (AGENTS, len(crops))
    fertility = np.where(irrigated, 1.0, agents["province"].map(RAINFED_FERTILITY).to_numpy()[:, None])
    fertility = fertility * rng.lognormal(0, 0.06, (AGENTS, 1))
    advantage = rng.lognormal(0, 0.04, shape)
    area = np.zeros(shape, int)
    for chosen, column in ((irrigated, "irrigated_share"), (~irrigated, "rainfed_share")):
        # Farmers grow more of what does well on their land.
        suitability = advantage[:, chosen] ** 5
        totals = crops["area"].to_numpy()[chosen]
        area[:, chosen] = split_areas(totals, agents[column].to_numpy(), suitability, rng)
    dryness = rng.lognormal(0, 0.07, AGENTS) / agents["irrigation_efficiency"].to_numpy()
    agent, crop = np.nonzero(area)
    budget = crops.iloc[crop].reset_index(drop=True)
    labour = budget["labour"] * rng.lognormal(0, 0.08, AGENTS)[agent]
    return pd.DataFrame(
        {
            "agent": agents["agent"].to_numpy()[agent],
            "crop": budget["crop"],
            "area [ha]": area[agent, crop],
            "price [EUR/t]": budget["price"],
            "yield [t/ha]": (budget["tonnes"] * (fertility * advantage)[agent, crop]).round(2),
            # Poorer land gets fewer inputs.
            "cost [EUR/ha]": (budget["cost"] * fertility[agent, crop] ** 0.7).round().astype(int),
            "subsidy [EUR/ha]": budget["subsidy"].astype(int),
            "water [m3/ha]": (budget["net_water"] * dryness[agent]).round(-1).astype(int),
            "labour [h/ha]": labour.round(1),
            "hired_labour [h/ha]": (labour * budget["hired_share"]).round(1),
        }
    )


def describe_agents(agents: pd.DataFrame, activities: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    area, water = activities["area [ha]"], activities["water [m3/ha]"]
    use = agents["agent"].map((area * water).groupby(activities["agent"]).sum())
    table = agents.drop(columns=["irrigated_share", "rainfed_share"])
    table["allotment [m3]"] = (use * rng.uniform(1.02, 1.15, AGENTS)).round(-3).astype(int)
    table["irrigable_area [ha]"] = agents["agent"].map(
        (area * (water > 0)).groupby(activities["agent"]).sum()
    )
    table["modernisation_cost [EUR/ha]"] = MODERNISATION_COST
    return table


def list_constraints(activities: pd.DataFrame, crops: pd.DataFrame) -> pd.DataFrame:
    area = activities.pivot(index="agent", columns="crop", values="area [ha]").fillna(0)
    rows = []
    for name, species, sense, limit in LIMITS:
        members = crops["crop"][crops["species"].isin(species)].tolist()
        observed = 100 * area[members].sum(axis=1) / area.sum(axis=1)
        if sense == "<=":
            own = np.ceil(observed[observed > 100 * limit]) / 100
        else:
            own = np.floor(observed[observed < 100 * limit]) / 100
        for agent, value in {"": limit, **own.to_dict()}.items():
            rows += [
                (name, agent, crop, "at_most" if sense == "<=" else "at_least", value) for crop in members
            ]
    table = pd.DataFrame(rows, columns=["constraint", "agent", "crop", "sense", "limit"])
    return table.assign(basis="share")


def wobble(common: np.ndarray, correlation: float, variation: float, rng: np.random.Generator) -> np.ndarray:
    """A yearly series with mean 1 that partly follows `common`."""
    shock = correlation * common + np.sqrt(1 - correlation**2) * rng.standard_normal(len(YEARS))
    series = np.exp(variation * (shock - shock.mean()) / shock.std())
    return series / series.mean()


def draw_prices(rng: np.random.Generator) -> pd.DataFrame:
    market = rng.standard_normal(len(YEARS))
    rows = []
    for name, profile in {profile.price_series: profile for profile in reversed(PROFILES.values())}.items():
        correlation = {"cereal": 0.95, "oil_seed": 0.7, "pulse": 0.6, "fodder": 0.6}.get(profile.kind, 0.2)
        series = profile.price * wobble(market, correlation, KINDS[profile.kind].price_variation, rng)
        rows += [(name, year, round(price, 1)) for year, price in zip(YEARS, series, strict=True)]
    return pd.DataFrame(rows, columns=["series", "year", "price"]).sort_values(["series", "year"])


def draw_yields(rng: np.random.Generator) -> pd.DataFrame:
    weather = rng.standard_normal(len(YEARS))
    rows = []
    for name, variation in YIELD_VARIATION.items():
        correlation = {"winter_wheat": 0.9, "rainfed_other": 0.6}.get(name, 0.3)
        for zone in ZONES.values():
            series = wobble(weather, correlation, variation, rng)
            rows += [(name, zone, year, round(value, 3)) for year, value in zip(YEARS, series, strict=True)]
    return pd.DataFrame(rows, columns=["series", "zone", "year", "yield"])


def build(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    crops, agents = list_crops(), place_agents(rng)
    activities = draw_activities(agents, crops, rng)
    tables = {
        "activities": activities,
        "agents": describe_agents(agents, activities, rng),
        "crops": crops.loc[:, "crop":"yield_series"],
        "constraints": list_constraints(activities, crops),
        "prices": draw_prices(rng),
        "yields": draw_yields(rng),
        "origins": pd.DataFrame(ORIGINS, columns=["table", "input", "status", "source"]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    build(FOLDER / "farms")
