title: Water scarcity and land use in Murcia
description: >-
  The study of Fleskens et al. (2013). Farmers said what they would do if water ran out (A), were taxed
  beyond (B) or up to (C) what they are willing to pay, or reached dry land through a new transfer (D1, and
  D2 with grain farmers as ready to change as others). Multipliers carry this to the region's output and water.
  For each m3 of water, the paper prints a change in output of 5.57 (A), 5.36 (B), 4.85 (C) and 5.63 to 5.86 EUR
  (D); its own tables give about 15% more.

models:
  micro: {plugin: stated_choice, data: farms}
  macro:
    plugin: io
    data: region
    region: murcia
    categories: [grains, horticulture, grapes, olives_almonds, livestock]
    multipliers: region/multipliers.csv
    water: region/water.csv
    water_price_rise: 0.10
    # With --set models.macro.table=<INE's supply and use workbook>, the study builds its own regional table.
    regional:
      groups: region/groups.csv
      sizes: region/sizes.csv
      method: flq
      delta: 0.10
      subsectors: region/subsectors.csv
      weights: region/weights.csv

coupling:
  first_year: 2005
  land_coverage: 1

scenarios:
  A: {micro.exposure: {value: 1, where: {situation: A}}}
  B: {micro.exposure: {value: 1, where: {situation: B}}}
  C: {micro.exposure: {value: 1, where: {situation: C}}}
  D1: {micro.exposure: {value: 1, where: {situation: D1}}}
  D2: {micro.exposure: {value: 1, where: {situation: D2}}}

report:
  focus: C
  charts:
    - farm_output_change
    - output_change
    - water_change
    - output_per_water
    - output_backward_compared
    - output_forward_compared
    - water_backward_compared
    - water_forward_compared
    - price_effect
