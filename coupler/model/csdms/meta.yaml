# pymt wraps only classes that have CSDMS model metadata.
api:
  name: coupler
  class: Model
  language: python
  package: coupler
info:
  summary: A farm, economy or hydrology model of coupler, or a study that couples them.
  license: MIT
parameters: {}
run:
  config_file: {}
