# What might be done about Daisy Lake's risk, for `opt-model compare`. Every figure here is assumed.
format: 1
level: daisy.dam_crest
inflows: frequency  # no flood on record comes near the crest

alternatives:
  lower_autumn_target:
    description: Keep the lake below 371.5 m from October to December, in place of 373.5 m.
    set: {reservoirs.daisy.elevation_penalty.2.above.seasonal.10-01: 371.5}
  faster_repair:
    description: Spares and a crew on call halve every repair time.
    set: {outages.random.0.repair_factor: 0.5}
  monthly_tests:
    description: Test the gates every 30 days in place of every 90, if 30 % of their own failures lie hidden until a test.
    baseline: {outages.random.0.dormant: {test_interval: 90d, share: 0.3}}
    set: {outages.random.0.dormant.test_interval: 30d}
  backup_power:
    description: A standby generator stops the failures that take both gates out at once, and those from lost power.
    set: {outages.random.0.common_cause_prevented: 1, outages.triggered.1.probability.1.1: 0}
  debris_boom:
    description: A boom stops nine tenths of the blockages.
    set: {outages.triggered.0.probability.1.1: 0.03}
  third_gate:
    description: A third radial gate like the others, open to the same common cause.
    set:
      reservoirs.daisy.outlets.SPOG3:
        type: gate
        rating: [[367.28, 0], [368.5, 23], [370, 76], [373.5, 262], [376, 435], [377.95, 589], [380.4, 803], [383, 1053], [388, 1594]]
        to: river
      outages.random.0.facilities.2: daisy.SPOG3
      outages.on_demand.0.facilities.2: daisy.SPOG3
      outages.triggered.0.facilities.2: daisy.SPOG3
      outages.triggered.1.facilities.2: daisy.SPOG3

sweep:
  key: reservoirs.daisy.elevation_penalty.2.above.seasonal.10-01
  label: Autumn target (m)
  values: [371.5, 373.5, 375.5, 377.5]
