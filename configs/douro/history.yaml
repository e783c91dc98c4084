title: The Spanish Douro, year by year
description: >-
  Farms, economy and river step through the weather with no policy. Each year the farms plant on the water
  announced to them, and the year's weather then sets harvests, withdrawals, prices and profit.
# The weather here is synthetic. docs/douro.md gives the command that replays AEMET's record.
illustrative: true

models:
  micro: {plugin: pmaup, data: farms}
  # The economy stays that of the benchmark, so that the years differ in their weather alone.
  macro: {plugin: cge, data: economy, fixed_capital: true}
  hydro: {plugin: swat_like, data: basin}

coupling:
  design: dynamic
  first_year: 2017
  years: 12
  protocols: [accounts, heru, crop_water]

inputs:
  # Assumed: in a shortage the farms are cut alike with the basin's other irrigators, and not after them.
  hydro.priority: {value: 5.5, where: {user_kind: irrigation}}

observations:
  mean_flow: mean_flows.csv
  fitted: {mean_flow: true, storage: [1991, 2001], flow: false, yields: false}

report:
  maps:
    agent: {file: maps/agents.geojson, caption: The agents' borders are made up.}
    subbasin: {file: maps/subbasins.geojson, caption: Delineated on SRTM. Dams and gauges are MITECO's.}
    rivers: maps/rivers.geojson
    dams: maps/dams.geojson
    gauges: maps/gauges.geojson
