title: Water charges in the Spanish Douro, over twelve years
description: >-
  The study of Sapino et al. (2026), with the river added: a single charge of 0.10 EUR/m3 from the second
  year, and one that rises by 0.01 a year to 0.10, each against a baseline in which the economy grows.
# The paper's detailed inputs are not public. Each data folder's origins.csv says what is assumed.
illustrative: true

models:
  micro: {plugin: pmaup, data: farms}
  macro: {plugin: cge, data: economy, paths: paths.csv}
  hydro: {plugin: swat_like, data: basin}

coupling:
  protocols: [accounts, heru, water_cuts, crop_water]
  design: dynamic
  first_year: 2017
  years: 12

scenarios:
  single:
    micro.water_charge: {path: {2017: 0, 2018: 0.10}, unit: EUR/m3}
  rising:
    micro.water_charge: {path: {2017: 0, 2027: 0.10}, unit: EUR/m3}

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
