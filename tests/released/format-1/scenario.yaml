# Invented. It stands for a user's scenario of format 1, so it must never be edited.
format: 1
name: Format 1
period: {start: 2001-01-01, end: 2001-12-31, step: 7d}
horizon: {look_ahead: 3, commit: 1}
price_zones: {HLH: 16, LLH: 8}
price: {HLH: 40, LLH: 25}
reservoirs:
  lake:
    storage_curve: [[100, 0], [110, 60], [130, 260]]
    initial_elevation: 108
    inflow: {seasonal: {01-01: 15, 05-01: 70, 07-01: 20}}
    water_value: 4000
    levels: {full: 110, crest: 114}
    elevation_penalty:
      - {below: 103, cost: 20000}
      - {above: 109, cost: 30000}
    outlets:
      gate: {type: gate, rating: [[100, 0], [110, 150], [130, 400]], to: river}
      weir: {type: weir, rating: [[112, 0], [130, 500]], to: river}
    plant:
      tailwater: 20
      units:
        G1: {max_flow: 30, max_power: 25, efficiency: 0.9}
points:
  river:
    flow_penalty:
      - {below: 2, cost: 5000}
outages:
  planned:
    - {facility: lake.G1, from: 2001-09-01, until: 2001-09-20}
  forced:
    - {facility: lake.gate, from: 2001-05-10, until: 2001-05-24}
  random:
    - facilities: [lake.gate]
      time_to_failure: {weibull: {shape: 1.2, scale_years: 1}}
      time_to_repair: {lognormal: {mu: 2, sigma: 1}}
