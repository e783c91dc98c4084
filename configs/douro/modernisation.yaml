title: Modernising irrigation upstream in a drier Douro
description: >-
  Irrigators above the Bajo Duero raise their efficiency at public expense, in a climate that has halved the
  natural yield. Less of their water returns to the river on which the Bajo Duero depends, the case that
  Pérez-Blanco et al. (2022) expect to need more than one pass between farms and river.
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

inputs:
  # Assumed: in a shortage the farms are cut alike with the basin's other irrigators, and not after them.
  hydro.priority: {value: 5.5, where: {user_kind: irrigation}}
  # Assumed: the drier scenario of douro-drought, in the baseline too.
  hydro.precipitation_factor: 0.775
  hydro.temperature_change: 3 K

scenarios:
  efficiency_85:
    micro.irrigation_efficiency:
      value: 0.85
      where: &upstream
        agent_subbasin: [alto_duero, riaza_duraton, cega_eresma_adaja, arlanza, carrion, pisuerga]
  efficiency_95:
    micro.irrigation_efficiency: {value: 0.95, where: *upstream}

report:
  charts: [withdrawal, return_flow]
  maps:
    agent: {file: maps/agents.geojson, caption: The agents' borders are made up.}
    subbasin: {file: maps/subbasins.geojson, caption: Delineated on SRTM. Dams and gauges are MITECO's.}
    rivers: maps/rivers.geojson
    dams: maps/dams.geojson
    gauges: maps/gauges.geojson
