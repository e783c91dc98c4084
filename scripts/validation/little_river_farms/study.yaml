# Set models.hydro.project to Little River's TxtInOut folder, and models.hydro.executable to SWAT+ 62.
title: Water charges on Little River, under SWAT+
description: Three assumed farms pump from the shallow aquifer of a real SWAT+ project.
illustrative: true
currency: USD

models:
  micro: {plugin: pmp, data: farms, supply_elasticity: 3}
  hydro: {plugin: swatplus, data: basin, project: TxtInOut, executable: swatplus}

sweep:
  micro.water_charge: {values: [0.05, 0.10, 0.15], unit: USD/m3}
