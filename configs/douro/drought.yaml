title: A drier Spanish Douro
description: >-
  Less rain and more heat cut the basin's natural yield by about a quarter and a half, the losses that
  Pérez-Blanco et al. (2022) quote for 2040-2070 and 2070-2100. The river runs first; farms and the economy
  then adapt to the water that is left.
# The paper's detailed inputs are not public. Each data folder's origins.csv says what is assumed.
illustrative: true

models:
  micro: {plugin: pmaup, data: farms}
  macro: {plugin: cge, data: economy}
  hydro: {plugin: swat_like, data: basin}

coupling:
  protocols: [accounts, heru, water_cuts, crop_water]
  design: static
  start: climate
  first_year: 2017

inputs:
  # Assumed: in a shortage the farms are cut alike with the basin's other irrigators, and not after them.
  hydro.priority: {value: 5.5, where: {user_kind: irrigation}}

# Assumed, and chosen for their effect on the natural yield.
scenarios:
  inflow_down_25: {hydro.precipitation_factor: 0.9, hydro.temperature_change: 1.5 K}
  inflow_down_50: {hydro.precipitation_factor: 0.775, hydro.temperature_change: 3 K}

observations:
  mean_flow: mean_flows.csv
  fitted: {mean_flow: true, storage: [1991, 2001], flow: false, yields: false}

report:
  charts: [natural_yield, withdrawal, reservoir_storage]
  maps:
    agent: {file: maps/agents.geojson, caption: The agents' borders are made up.}
    subbasin: {file: maps/subbasins.geojson, caption: Delineated on SRTM. Dams and gauges are MITECO's.}
    rivers: maps/rivers.geojson
    dams: maps/dams.geojson
    gauges: maps/gauges.geojson
