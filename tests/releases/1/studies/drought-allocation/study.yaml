title: Allocating water in a drought
description: >-
  The four scenarios of Freire-González et al. (2018): a mild or severe drought, with light or heavy
  restrictions. Blue water is cut by sector (fixed), pooled and allocated to keep most output (optimal),
  or pooled with no sector losing over 90% (capped).
# The cuts are the paper's. The economy and its water are assumed: see origins.csv.
illustrative: true

models:
  macro: {plugin: io_lp, table: table.csv, water: water.csv, region: economy}

scenarios:
  mild_light_fixed:
    macro.climate_green_cut: &mild_green {value: 0.2, where: {water_group: agriculture}}
    macro.climate_blue_cut: &mild_blue
      {value: 0.2, where: {water_group: [agriculture, power, water_supply, recreation]}}
    macro.policy_blue_cut: &light
      - {value: 0.05, where: {water_group: [agriculture, mining, manufacture]}}
      - {value: 0.02, where: {water_group: [power, water_supply]}}
      - {value: 0.01, where: {water_group: [recreation, services]}}
    macro.pooled: 0
  mild_light_optimal:
    macro.climate_green_cut: *mild_green
    macro.climate_blue_cut: *mild_blue
    macro.policy_blue_cut: *light
  mild_light_capped:
    macro.climate_green_cut: *mild_green
    macro.climate_blue_cut: *mild_blue
    macro.policy_blue_cut: *light
    macro.max_loss: 0.9

  mild_heavy_fixed:
    macro.climate_green_cut: *mild_green
    macro.climate_blue_cut: *mild_blue
    macro.policy_blue_cut: &heavy
      - {value: 0.75, where: {water_group: agriculture}}
      - {value: 0.50, where: {water_group: [mining, manufacture]}}
      - {value: 0.25, where: {water_group: [power, water_supply]}}
      - {value: 0.30, where: {water_group: [recreation, services]}}
    macro.pooled: 0
  mild_heavy_optimal:
    macro.climate_green_cut: *mild_green
    macro.climate_blue_cut: *mild_blue
    macro.policy_blue_cut: *heavy
  mild_heavy_capped:
    macro.climate_green_cut: *mild_green
    macro.climate_blue_cut: *mild_blue
    macro.policy_blue_cut: *heavy
    macro.max_loss: 0.9

  severe_light_fixed:
    macro.climate_green_cut: &severe_green {value: 0.8, where: {water_group: agriculture}}
    macro.climate_blue_cut: &severe_blue
      {value: 0.8, where: {water_group: [agriculture, power, water_supply, recreation]}}
    macro.policy_blue_cut: *light
    macro.pooled: 0
  severe_light_optimal:
    macro.climate_green_cut: *severe_green
    macro.climate_blue_cut: *severe_blue
    macro.policy_blue_cut: *light
  severe_light_capped:
    macro.climate_green_cut: *severe_green
    macro.climate_blue_cut: *severe_blue
    macro.policy_blue_cut: *light
    macro.max_loss: 0.9

  severe_heavy_fixed:
    macro.climate_green_cut: *severe_green
    macro.climate_blue_cut: *severe_blue
    macro.policy_blue_cut: *heavy
    macro.pooled: 0
  severe_heavy_optimal:
    macro.climate_green_cut: *severe_green
    macro.climate_blue_cut: *severe_blue
    macro.policy_blue_cut: *heavy
  severe_heavy_capped:
    macro.climate_green_cut: *severe_green
    macro.climate_blue_cut: *severe_blue
    macro.policy_blue_cut: *heavy
    macro.max_loss: 0.9

report:
  focus: mild_heavy_optimal
  charts: [total_blue_water_change, blue_water_use, blue_shadow_price]
