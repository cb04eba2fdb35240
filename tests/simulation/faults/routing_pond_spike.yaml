format: 1
period: {start: 2030-01-01, end: 2030-01-06}
reservoirs:
  pond:
    storage_curve: [[100, 0], [130, 0.15]]
    initial_elevation: 104
    inflow: {values: [10, 10, 100, 38, 20, 10]}
    water_value: 1000
    elevation_penalty: [{above: 105, cost: 100000}]
    levels: {dam_crest: 109}
    outlets:
      weir: {type: weir, rating: [[105, 0], [106, 200], [107, 560], [109, 1600], [130, 25000]]}
      gate: {type: gate, rating: [[100, 0], [105, 80], [130, 200]]}
flood_routing: {hydrograph: smooth}
