format: 1
period: {start: 2030-01-01, end: 2030-12-31}
price: 50
horizon: {forecast_error: 0.2}
reservoirs:
  pond:
    storage_curve: [[100, 0], [105, 2], [125, 14]]
    initial_elevation: 105
    inflow: 100
    water_value: 1000
    levels: {dam_crest: 108}
    elevation_penalty: [{above: 105, cost: 1000000}, {below: 104.5, cost: 1000000}]
    outlets: {gate: {type: gate, rating: [[100, 0], [105, 500], [125, 1100]]}}
    plant: {tailwater: 80, units: {G1: {max_flow: 60, efficiency: 0.9}}}
flood_routing: {}
