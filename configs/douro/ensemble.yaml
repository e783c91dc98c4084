title: How robust is a water charge in the Spanish Douro?
description: >-
  Three charges, tried with every combination of three farm models, two economies and two hydrologies, in
  two climates and under uncertain costs, water needs and trade elasticities.
# The paper's detailed inputs are not public. Each data folder's origins.csv says what is assumed.
illustrative: true

models:
  micro: {plugin: pmaup, data: farms}
  macro: {plugin: cge, data: economy}
  hydro: {plugin: swat_like, data: basin}

coupling:
  protocols: [accounts, heru, water_cuts, crop_water]
  design: static
  first_year: 2017
  # A ten-thousandth of a usual allotment. Each further digit would cost another run of the river.
  link_tolerances: {water supply: 1000 m3}

sweep:
  micro.water_charge: {values: [0, 0.04, 0.07, 0.10], unit: EUR/m3}

# Every worth, range, climate and target below is assumed.
appraisal: {water_value: 0.08 EUR/m3}

ensemble:
  models:
    micro: [pmaup, pmp, lp]
    macro: [cge, io]
    hydro: [swat_like, bucket]
  climates:
    present: {}
    drier: {hydro.precipitation_factor: 0.9, hydro.temperature_change: 1.5 K}
  parameters:
    micro.cost_ratio: {between: [0.9, 1.1], mode: 1}
    micro.water_need_ratio: {between: [0.9, 1.1], mode: 1}
    macro.trade_elasticity_scale: {between: [0.5, 2], mode: 1}
  sampling: {method: latin_hypercube, size: 4, seed: 1}
  targets:
    water_saved_share: {at_least: 20 %}
  objective: {net_benefit: 1}
  least_policy: {input: micro.water_charge, from: 0, to: 0.20, unit: EUR/m3, at_least: 20 %}

report:
  maps:
    agent: {file: maps/agents.geojson, caption: The agents' borders are made up.}
    subbasin: {file: maps/subbasins.geojson, caption: Delineated on SRTM. Dams and gauges are MITECO's.}
    rivers: maps/rivers.geojson
    dams: maps/dams.geojson
    gauges: maps/gauges.geojson
