format: 1
period: {start: 2030-01-01, end: 2030-01-10}
reservoirs:
  pond:
    storage_curve: [[100, 0], [110, 2], [130, 8]]
    initial_elevation: 105
    inflow: 20
    elevation_penalty: [{above: 106, cost: 1000000}]
    levels: {dam_crest: 110}
    outlets: {sluice: {type: on_off, rating: [[100, 100], [130, 200]]}}
flood_routing: {}
