format: 1
period: {start: 2030-01-01, end: 2030-01-20}
horizon: {outage_foresight: true}
reservoirs:
  lake:
    storage_curve: [[100, 0], [110, 40], [120, 100]]
    initial_elevation: 114
    inflow: 70
    water_value: 6000
    elevation_penalty: [{above: 115, cost: 20000}, {below: 113, cost: 20000}]
    outlets: {gate: {type: gate, rating: [[105, 0], [120, 300]]}}
outages: {forced: [{facility: lake.gate, from: 2030-01-02, until: 2030-01-20, mode: stuck}]}
