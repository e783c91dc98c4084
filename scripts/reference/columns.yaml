# By page and then by schema: what the columns mean. Names, units, defaults and ranges come from the schema.
# `_` says what the table is, and `_of` names the model if another has a table of the same name.

study:
  coupler.roles.observations:_YIELDS:
    place: An agent, or any label that the agents table gives
    yield: In any unit
  coupler.roles.observations:_FLOW:
    month: In place of `date`
  coupler.roles.observations:_MEAN_FLOW: {}
  coupler.roles.observations:_STORAGE:
    subbasin: Without it, the whole basin
    month: In place of `date`
  coupler.results.provenance:_ORIGINS:
    table: The file's name, without its ending
    input: The columns or values meant
    status: "`assumed` or `published`"
    source: The reference, or the basis of the assumption

farms:
  coupler_micro.farms.schemas:ACTIVITIES:
    _: A row for each agent and crop, and optionally year. It is the only table that is required.
    area: Observed. An agent's land is the sum of its areas
    cost: Variable costs, with existing water fees and hired labour
    water: Withdrawal at the agent's present efficiency; 0 or blank for a rainfed crop
    subsidy: Support tied to the crop
    labour: For `farm_jobs`, and an attribute of `pmaup`, for which any common scale will do
    hired_labour: An attribute of `pmaup`
    max_area: The most that the agent can grow; by default from `max_expansion`. With an area of 0, it opens a new crop
  coupler_micro.farms.schemas:AGENTS:
    _: If given, it needs a row for every agent. Any further column is a [label](../farms.md#agents-and-crops).
    region: Its region in the economy; `all` without the column
    allotment: The right to withdraw; by default, the observed use
    irrigable_area: By default, the observed irrigated area
    irrigation_efficiency: The share of withdrawals that the crop can use; by default, 0.75
    modernisation_cost: The cost of an efficiency gain of 1, so 1,200 means 120 for ten points
    land_rent: For `ces` and `pmp`, a hectare's worth at the margin. Land falls idle once a policy has taken it
  coupler_micro.farms.schemas:CROPS:
    _: If given, it needs a row for every crop. A column with the name of an option replaces it for that crop.
    category: Its sector in the economy; by default, the crop's name
    irrigated: Whether it counts against `irrigable_area`; by default, if any agent waters it
    permanent: Its area stays within `permanent_change` of the observed
    max_expansion: 0.5 is half as much again. **A blank cell means no limit**
    replanting_cost: See [permanent crops](../farm-models.md#permanent-crops-over-years)
    years_to_bear: Likewise
    price_series: Its series in `prices`; by default, the crop's name
    yield_series: The same in `yields`
  coupler_micro.farms.schemas:CONSTRAINTS:
    _: "[Your own linear limits](../farms.md#constraints)."
    constraint: A name
    agent: Blank for all agents. An agent's own constraint replaces the general one of that name
    crop: Its deficit variants count too
    coefficient: Per hectare
    sense: "`at_most`, `at_least` or `equal`; or `<=`, `>=`, `=`"
    limit: The same in all rows of the constraint
    basis: "`total` if areas are in hectares, or `share` if they are shares of the agent's land"
  coupler_micro.farms.schemas:SOURCES:
    _: "[The sources among which an agent chooses](../farms.md#several-sources-of-water)."
    agent: Blank for all agents. An agent's own row replaces the general one for that source
    source: "`river`, `reservoir` or `aquifer`"
    allotment: The right to this source; by default, the agent's
    capacity: What the wells or the canal can deliver; by default, no limit
    cost: Pumping, delivery and existing fees, at the benchmark
    lift_cost: For the aquifer, each further metre. The default assumes 0.15 a kWh and a pump efficiency of 0.6
  coupler_micro.farms.schemas:HISTORY:
    _: "[Each year's rain and price of water](../farms.md#history). A row that names an agent or a year replaces a general one."
    water_price: What a m3 costs at the margin
    rain: Over the year or the season, but alike in all rows
    water_use: The total that a back-test is given; by default, the activities' sum
  coupler_micro.farms.schemas:PRICES:
    _: "[Yearly series, for risk](../farms.md#risk)."
    series: A crop, or a name in the crops' `price_series`
    zone: An agent takes the rows of its own zone, or else those with none
    price: In any unit. 0 or blank is a gap, filled with the mean
  coupler_micro.farms.schemas:YIELDS:
    _: The same for yields.
  coupler_micro.stated_choice.land:_ACTIVITIES:
    _of: stated_choice
    revenue: Give it, or both `price` and `yield`
  coupler_micro.stated_choice.land:_AGENTS:
    _of: stated_choice
    _: Optional.
  coupler_micro.stated_choice.land:_CROPS:
    _of: stated_choice
    _: Optional. Without it each crop is its own category, and irrigated if it uses water.

economy:
  coupler_macro.economy.mapping:MAPPING:
    _: Which industries of the national table make up each sector.
    industry: Its code or its name, with `*` for any text
    through: The row takes every industry up to this one
    sector: A sector or a parent
  coupler_macro.economy.geography:SECTORS:
    parent: The mapped sector that it is split from
    parent_share: Its weight in that one's output
    group: The column of `regional_shares` that places it
    crop: A category of the farms' crops. It needs `to_land`
    carrier: The one sector that supplies trade and transport margins
    to_labour: A share of the operating surplus, as are the next two. Capital gets the rest
    local_share: The share of what a region could supply to itself that is never traded
    regional_margin: On trade between home regions
    foreign_margin: On trade across borders
    tariff: The rate between countries that share no customs union
    factor_substitution: The CGE's `esbv`
    import_substitution: "`esbd`"
    foreign_substitution: "`esbm`, on all routes but those between home regions"
    regional_substitution: "`esbm`, between home regions"
    cde_expansion: "`incp`"
    cde_substitution: "`subp`. The defaults of these two give Cobb-Douglas demand"
  coupler_macro.economy.geography:REGIONS:
    _: The country's regions, and at least one foreign region.
    code: A code such as ES41, by which `regional_shares` may name it
    gdp: At home, a weight. Abroad, final spending
    population: In any unit
    latitude: For every home region or for none. Without it, distance plays no part
    customs_union: Regions with the same label levy no tariffs on each other
    trade_share: Abroad, its share of the country's exports and imports. Without any, they go by `gdp`
    openness: Abroad, its imports from other foreign regions, relative to the country's import shares
    labour_tax: The rate on wages
    income_tax: The rate on all factor income
    capital_return: A yearly rate, which gives the capital stock
    depreciation: A yearly rate
  coupler_macro.economy.splitting:SPLIT_WEIGHTS:
    _: Who buys from whom, where a sector is split. Optional.
    seller: A sector, a parent, `labour` or `surplus`
    buyer: A sector, `households`, `government`, `investment`, `exports`, or `imports` for the part's share of the parent's imports
    weight: How many times likelier that sale is than proportion alone would make it
  coupler_macro.economy.geography:LAND:
    _: Crop areas. `land_use` and `io` need them, or else `coupling.land_coverage`.
  coupler_macro.economy.satellites:WATER:
    _: Water use and jobs. `io_lp` needs it.
    region: A row without one is shared, by output, among the home regions that have no row for that sector
    employment: In any unit
    group: Its [group of water users](../drought-programme.md)
  coupler_macro.cge.farm_accounts:FARM_COSTS:
    _: "[What the farms buy](../accounts.md#method), if not what their sectors do. Optional."
    input: A sector or a mobile factor
  coupler_macro.cge.paths:PLAIN:
    _: "[The trends of a run over years](../cge.md#dynamics), in any units."
    gdp: The baseline finds the productivity of value added, equal across a region's sectors, at which real GDP follows it
    productivity: That productivity itself, in place of `gdp`
    population: For spending per head, and for labour if that has no column
    labour: Its supply
    land: Its supply

river:
  coupler_hydro.basin.schemas:SUBBASINS:
    _: A reach of the river and its own land.
    downstream: The sub-basin that it drains to; blank at an outlet
    latitude: Of its centre, in degrees
    travel_time: The mean time that water spends in its channel
    environmental_flow: Flow that irrigators must leave in the river
    downstream_reserve: Water that they must also let pass during `reserve_season`, for users further down
  coupler_hydro.basin.schemas:HRUS:
    _: Hydrological response units, each of one height, slope, soil and cover.
    area: Farmland included
    elevation: The mean
    relief: Highest less lowest point, split into five bands for snow
    slope: In m/m. With `slope_length`, for lateral flow in `swat_like`
    cover: What grows wherever no agent plants a crop
  coupler_hydro.basin.schemas:SOILS:
    _: A row for each layer, and up to ten for a soil. `bucket` uses only `depth` and `available_water`.
    depth: From the surface to the bottom of the layer
    available_water: Field capacity less wilting point, in mm/mm
    conductivity: When saturated
    clay: With `bulk_density`, it gives porosity and wilting point
    group: The hydrologic group, `a` to `d`. That of the top layer counts
  coupler_hydro.basin.schemas:COVERS:
    _: Kinds of vegetation. A season may cross the new year, and 29 February counts as the 28th. Only `swat_like` uses the columns from `base_temperature` on.
    irrigation_start: With `irrigation_end`, the days of irrigation; by default, the growing season
    crop_coefficient: The full canopy's demand over PET
    root_depth: At most the soil's depth is used
    max_leaf_area: At full growth, in m2/m2
    min_leaf_area: Out of season
    base_temperature: Growth starts above it
    heat_units: The degree-days at which growth ends
    canopy_storage: Rain held by the full canopy
    curve_number_a: At average moisture, by soil group
  coupler_hydro.weather.stations:STATIONS:
    _: For [weather in tables](../weather.md).
  coupler_hydro.basin.schemas:HERUS:
    _: An agent's land in one HRU, with one source of water. The columns from `reservoir` on are for a [managed river](../allocation.md).
    source: "`river`, `reservoir` or `aquifer`, of the HRU's sub-basin"
    reservoir: A dam upstream; several, as `high_dam+side_dam`; or `all`
    transfer: The canal that brings the water
    district: A name for the results, in place of the sub-basin's
  coupler_hydro.basin.schemas:GROWN_CROPS:
    _: Each of the farms' crops. The columns from `species` on are for [`crop_water`](../crop-water.md#the-crops), and replace the figures of the species.
    cover: The cover that it grows as
    species: The species, or the most similar one, if the crop's name does not tell
    sowing_day: With `harvest_day`, a season of its own, throughout which it may be irrigated
    basal_initial: The first of the three basal crop coefficients
    initial_days: The first of the four stages, which share the season in these proportions
    root_depth: Roots end at the soil's depth
    depletion: The share of the roots' water that is readily available
    yield_factor: Yield lost for each share of evapotranspiration lost
    spring_days: The last days of the season, on which a rainfed winter crop is judged; 150 for winter forms, and otherwise 0
  coupler_hydro.basin.schemas:RESERVOIRS:
    _: At most one in a sub-basin, so add up any others. The columns from `reserve` on are for a [managed river](../allocation.md).
    reservoir: Its name; by default, the sub-basin's
    dead_storage: Never released or drawn
    surface_area: When full. It shrinks with the content, and evaporates at the rate of PET
    local_share: The share of the sub-basin's own runoff that enters it
    upstream_share: The same for the sub-basin's inflow. On a managed river, 1 on the main stream or 0 on a tributary
    release: The least that it lets out
    reserve: Juniors cannot draw the content below this. They may still take the day's inflow
    flood_room: Kept empty
    target: Above this content the turbines run, even if nobody asks
    carry_over: On `announcement_day`, this share of the live storage becomes the reserve for a year, if that is larger
    initial_storage: The content in the first year that counts; by default, what the warm-up leaves
    turbine_capacity: All outflow up to this makes power, at the fixed `turbine_head` and an assumed efficiency of 0.9
    reserve_priority: Of the reserve and the carry-over
    filling_priority: The dam with the largest number is drawn first, and equals keep equal shares of their room. By default, higher dams fill first
  coupler_hydro.basin.schemas:RULE_CURVES:
    _: A dam's rules by month. A level holds on the first of its month, and moves evenly to the next one's. A release holds all month.
  coupler_hydro.basin.schemas:DEMANDS:
    _: Users other than the farms.
    kind: "`town`, `industry`, or `other_irrigation` for irrigators that no agent stands for; or `environment` or `hydropower`, which ask for a flow at the outlet and take nothing"
    flow: The mean demand. Give it or `volume`
    pattern: A name in `patterns`; by default, an even demand
    source: As in `herus`, like `reservoir` and `transfer`
    return_share: What comes back on the next day, below the intakes
    returns_to: The sub-basin that gets it; by default, its own
  coupler_hydro.basin.schemas:PATTERNS:
    factor: Only the proportions count
  coupler_hydro.basin.schemas:TRANSFERS:
    _: A row with a `flow` or `volume` moves water on a schedule, as a user in `demands` would. A row without one is a canal, which carries what the users who name it ask for.
    from: A sub-basin; blank for outside the basin, such as a desalination plant
    to: Where a scheduled transfer arrives, on the next day; by default, outside the basin
    capacity: The most that enters; by default, no limit
    loss: The share lost on the way, of which `loss_evaporation` evaporates. The rest seeps away in the user's sub-basin or, on a schedule, in `from`
    flow: What should arrive
  coupler_hydro.basin.schemas:AQUIFERS:
    stock: What wells can take below the level at which baseflow stops; 0 without a row
    overdraft: How much of the stock is gone at the start
    area: By default, the sub-basin's. With `specific_yield`, it turns storage into head
  coupler_hydro.basin.schemas:GAUGES:
    _: For [calibration](../calibration.md#what-it-is-fitted-to), whose records may then name a gauge in place of a sub-basin.
    area: Its published catchment
  coupler_hydro.parameters:PARAMETERS:
    _: Values that replace the [defaults](#parameters-of-bucket-swat_like). A row that names a sub-basin beats one that names only a model, which beats one that names neither.
  coupler_hydro.swatplus.farmland:HERUS:
    _of: swatplus
    hru: As named in `hru.con`. Several agents may share one
    area: The agent's land in it; by default, all
    source: An aquifer of `aquifer.con`, a reservoir of `reservoir.con`, or `unlimited` for outside water
  coupler_hydro.swatplus.farmland:CROPS:
    _of: swatplus
    land_use: An entry of `landuse.lum`; by default, the HRU's own
    first_month: With `last_month`, the irrigation season, which may run over the new year
  coupler_hydro.swatplus.farmland:SOURCES:
    _of: swatplus
    _: Optional.
    reserve: What must stay in it on every day; 0 without a row
