# Three reservoirs on one river. All of it is invented: the dams, curves, prices, costs and failure rates.
# The inflows are shares of the synthetic series of the Daisy Lake example, which runs to 2040.
#
#   upper --> canyon (18 h) --> middle --> valley (6 h) --> lower --> town
#
# The upper lake is kept low to catch floods, and has one gate. In July 2007 that gate fails, so the lake
# fills, and November's flood goes over its weir. To see the same flood with the gate working:
#   opt-model run cascade --out working --set "outages.forced=[]"
format: 1
name: Three-reservoir cascade
description: >-
  Three reservoirs on one river, where a gate failure at the top floods the town at the bottom.
  All of it is invented, and the inflow is synthetic.
period: {start: 2001-01-01, end: 2010-12-31, step: 1d}

price: {seasonal: {01-01: 55, 03-01: 45, 04-01: 30, 05-01: 25, 07-01: 40, 10-01: 45, 12-01: 55}}

reservoirs:
  upper:
    storage_curve: [[880, 0], [900, 105], [912, 195], [920, 275]]
    initial_elevation: 898
    inflow: {file: ../../data/daisy_lake_synthetic_inflow.csv, scale: 0.6}
    water_value: 20000
    levels: {weir_crest: 912, dam_crest: 917}
    elevation_penalty:
      - {below: 885, cost: 5000}
      - {above: 900, cost: 5000}  # the room above is kept for floods
      - {above: 912, cost: 50000}
    evaporation: {seasonal: {01-01: 0.3, 04-15: 2, 07-15: 4.5, 10-15: 1}, interpolate: true}
    outlets:
      gate:
        type: gate
        to: canyon
        rating_by_opening:  # opening (m), elevation, flow
          [[1, 880, 40], [1, 920, 70],
           [2, 880, 78], [2, 920, 138],
           [4, 880, 150], [4, 920, 270]]
      weir: {type: weir, rating: [[912, 0], [915, 550], [920, 2500]], to: canyon}
    plant:
      to: canyon
      tailwater: 800
      units:
        G1: {max_flow: 20, efficiency: 0.9}

  middle:
    storage_curve: [[600, 0], [611, 16], [618, 31]]
    initial_elevation: 608
    inflow: {file: ../../data/daisy_lake_synthetic_inflow.csv, scale: 0.1}
    water_value: 13000
    levels: {campground: 612, dam_crest: 615}
    elevation_penalty:
      - {below: 606, cost: 5000}
      - {above: 609, cost: 5000}
    outlets:
      gate: {type: gate, rating: [[600, 160], [618, 300]], to: valley}
      weir: {type: weir, rating: [[611, 0], [618, 1200]], to: valley}
    plant:
      to: valley
      tailwater: 530
      units:
        G1: {max_flow: 20, efficiency: 0.9}
        G2: {max_flow: 20, efficiency: 0.9}

  lower:
    storage_curve: [[300, 0], [310, 42], [316, 84]]
    initial_elevation: 307
    inflow: {file: ../../data/daisy_lake_synthetic_inflow.csv, scale: 0.2}
    water_value: 4000
    levels: {lakeside_road: 310.1, dam_crest: 314}
    elevation_penalty:
      - {below: 305, cost: 20000}
      - {above: 308, cost: 2000}
      - {above: 310, cost: 100000}
    demands:
      irrigation: {flow: {seasonal: {05-01: 6, 10-01: 0}}, shortage_cost: 10000}
    outlets:
      gate: {type: gate, rating: [[300, 220], [316, 340]], to: town}
      weir: {type: weir, rating: [[310, 0], [316, 1200]], to: town}
    plant:
      to: town
      tailwater: 265
      units:
        G1: {max_flow: 50, efficiency: 0.9}

points:
  canyon: {to: middle, travel_time: 18h, initial_flow: 15}
  valley: {to: lower, travel_time: 6h, initial_flow: 15}
  town:
    min_flow: 5
    flow_penalty:
      - {above: 250, cost: 5000}  # the river leaves its banks

outages:
  forced:
    - {facility: upper.gate, from: 2007-07-01T09:00, until: 2007-12-03T15:00}
  random:
    - facilities: [upper.gate]
      time_to_failure: {weibull: {shape: 1.2, scale_years: 3}}
      time_to_repair: {lognormal: {mu: 4, sigma: 1}}
  maintenance:
    - {facility: middle.G2, duration: 14d, from: 2003-09-01, until: 2003-10-05}

criteria:
  town_stays_dry: {flow: town, at_most: 250}
  irrigation: {demand: lower.irrigation}

flood_routing: {step: 1h}
