format: 1
period: {start: 2030-08-01, end: 2030-10-31, step: 1mo}
price: 50
reservoirs:
  lake:
    storage_curve: [[100, 0], [120, 1000]]
    initial_elevation: 112
    inflow: 30
    water_value: 1000
    plant: {tailwater: 50, units: {G1: {max_flow: 30, efficiency: 0.9}}}
outages: {planned: [{facility: lake.G1, from: 2030-09-14, until: 2030-09-18}]}
