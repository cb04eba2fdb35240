# What might change at Juniper Dam, for `opt-model compare`. Every figure here is assumed.
format: 1
level: juniper.dam_crest

alternatives:
  optimise_with_forecast:
    description: >-
      Plan the releases on a five-day forecast that is about 20 % out a day ahead. The planner may spill from the
      power zone ahead of a flood, and keeps all the other rules.
    set:
      operator.policy: optimise
      horizon: {look_ahead: 5d, forecast_error: 0.2}
      reservoirs.juniper.rules.4: null
      reservoirs.juniper.water_value: 3  # per acre-ft: less than the turbine earns
      reservoirs.juniper.elevation_penalty:  # per acre-ft beyond the level, per day: keep to the power zone
        - {below: {seasonal: {03-01: 1008, 05-15: 1030, 09-01: 1030, 11-15: 1008}, interpolate: true}, cost: 1}
        - {above: {seasonal: {03-01: 1014, 05-15: 1032, 09-01: 1032, 11-15: 1014}, interpolate: true}, cost: 20}
  backup_power:
    description: A standby generator stops nine in ten of the failures in which no gate opens.
    set: {outages.on_demand.0.probability: 0.0182, outages.on_demand.0.common_cause: 0.011}
  lower_winter_pool:
    description: Hold the winter pool at 1,000 ft in place of 1,008 ft.
    set: {reservoirs.juniper.guide_curve.seasonal.03-01: 1000, reservoirs.juniper.guide_curve.seasonal.11-15: 1000}
