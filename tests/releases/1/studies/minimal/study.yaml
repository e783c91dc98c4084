# Put your own numbers in the tables of farms/, then:
#   coupler check study.yaml    lists every problem, without running
#   coupler run study.yaml      writes the report
title: Water charges on two farms
description: How far irrigators cut their water use as its charge rises, and what that costs them.
# The example's numbers are made up. Once they are yours, remove this line and rewrite farms/origins.csv.
illustrative: true
# Money in the tables' headers, and in the sweep below, must be in this currency.
currency: EUR

models:
  micro:
    # pmp reproduces the observed areas, pmaup also weighs risk and labour, and lp maximises profit.
    plugin: pmp
    # activities.csv  One row for each agent (a farm or a district) and crop. The only table that is required.
    # agents.csv      Each agent's water right. Without it, the right equals the observed use.
    # crops.csv       Which crops are permanent. Without it, none is.
    # origins.csv     Which inputs are published or assumed, for the report.
    # A header may give any unit, as in "area [acre]". An Excel file of the same name will do.
    data: farms

# One scenario for each value. The baseline, with no policy, always runs.
sweep:
  micro.water_charge: {from: 0, to: 0.10, step: 0.02, unit: EUR/m3}

# Or name your own scenarios. `coupler plugins` lists what can be set.
# scenarios:
#   cap_20:
#     micro.allotment: {times: 0.8}
#   charge_upstream:
#     micro.water_charge: {value: 0.05 EUR/m3, where: {agent: upstream}}
