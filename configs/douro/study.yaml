title: Water charges in the Spanish Douro
description: >-
  The study of Pérez-Blanco et al. (2022): a charge on irrigation water, from 0 to 0.10 EUR/m3, each level
  iterated to equilibrium across farms, economy and river.
# The paper's detailed inputs are not public. Each data folder's origins.csv says what is assumed.
illustrative: true

models:
  micro: {plugin: pmaup, data: farms}
  macro: {plugin: cge, data: economy}
  hydro: {plugin: swat_like, data: basin}

coupling:
  protocols: [accounts, heru, water_cuts, crop_water]
  design: static
  method: anderson
  max_iterations: 100
  first_year: 2017

sweep:
  micro.water_charge: {from: 0, to: 0.10, step: 0.01, unit: EUR/m3}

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
