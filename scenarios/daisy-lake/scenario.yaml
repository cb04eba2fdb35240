# Daisy Lake (Cheakamus Dam, British Columbia). An illustration, not the owner's operating data.
# Published: the named levels, 55 hm3 of storage, 65 m3/s, 157 MW, about 340 m of head, the set of outlets,
# and the 450 m3/s flood-alert flow. Everything marked "assumed" is a stand-in.
format: 1
name: Daisy Lake
description: >-
  Cheakamus Dam, British Columbia, with two radial gates that fail as its outage log says, on demand and in floods.
  An illustration: the inflow is synthetic, and the curves, the penalties and the operation are assumed.
period: {start: 2001-01-01, end: 2040-12-31, step: 1d}

# How it is operated. All assumed; the example daisy-lake-ideal does without these.
horizon: {look_ahead: 5d, commit: 1, forecast_error: 0.3}
operator: {response_time: 2h}
flood_routing: {step: 1h, peak_ratio: 1.4}

currency: USD
price_zones: {HLH: 16, LLH: 8}
price:  # HLH: monthly medians of Mid-Columbia peak prices, 2003-2016, USD. LLH: assumed, 75 % of that.
  HLH: {seasonal: {01-01: 42, 02-01: 42, 03-01: 35, 04-01: 32, 05-01: 32, 06-01: 31, 07-01: 43, 08-01: 42, 09-01: 39, 10-01: 37, 11-01: 37, 12-01: 43}}
  LLH: {seasonal: {01-01: 32, 02-01: 32, 03-01: 26, 04-01: 24, 05-01: 24, 06-01: 23, 07-01: 32, 08-01: 32, 09-01: 29, 10-01: 28, 11-01: 28, 12-01: 32}}

reservoirs:
  daisy:
    # Assumed shape: the surface grows linearly from 3.3 km2, which gives the published storage.
    storage_curve: [[364.9, 0], [367.28, 8.25], [370, 18.65], [373.5, 33.56], [376, 45.25], [377.95, 54.99], [380.4, 67.97], [383, 82.66], [388, 113.58]]
    initial_elevation: 372
    # Synthetic: 40 years generated from a fit to the gauge upstream (Water Survey of Canada 08GA072), at the
    # lake's mean inflow of 50 m3/s. That gauge understates the lake's winter floods.
    inflow: {file: ../../data/daisy_lake_synthetic_inflow.csv}
    water_value: {seasonal: {03-15: 12000, 05-01: 4000, 08-15: 15000, 10-01: 18000, 12-01: 22000}}  # assumed
    max_drawdown: 2  # assumed
    levels: {normal_max: 377.95, weir_crest: 378.4, dam_crest: 380.4, pmf_level: 381.59}
    elevation_penalty:  # costs and the seasonal targets are assumed
      - {below: 367.45, cost: 50000}
      - {below: 371, cost: 3000}
      - {above: {seasonal: {01-01: 377.95, 04-15: 373.5, 06-01: 376.5, 10-01: 373.5}}, cost: 5000}
      - {above: 377.95, cost: 40000}
      - {above: 378.4, cost: 200000}
      - {above: 380.4, cost: 5000000}
    # Assumed ratings, sized so that about 4,130 m3/s passes at 381.59 m, and about 2,300 m3/s with both gates shut.
    outlets:
      HCV: {type: gate, rating: [[364.9, 8], [388, 12]], to: river}
      SPOG1:
        type: gate
        rating: &radial_gate [[367.28, 0], [368.5, 23], [370, 76], [373.5, 262], [376, 435], [377.95, 589], [380.4, 803], [383, 1053], [388, 1594]]
        to: river
      SPOG2: {type: gate, rating: *radial_gate, to: river}
      LLOG: {type: on_off, rating: [[364.9, 120], [377.95, 190], [388, 230]], to: river}
      weirs: {type: weir, rating: [[378.4, 0], [378.9, 103], [379.6, 381], [380.4, 820], [381.6, 1660], [383, 2861], [388, 8626]], to: river}
      overtopping: {type: weir, rating: [[380.4, 0], [380.9, 103], [381.6, 381], [383, 1216], [388, 6076]], to: river}
    plant:  # discharges into the Squamish River, outside the system; efficiency and head loss are assumed
      tailwater: 38
      head_loss: 0.0135
      units:
        G1: {max_flow: 32.5, max_power: 78.5, efficiency: 0.88}
        G2: {max_flow: 32.5, max_power: 78.5, efficiency: 0.88}

points:
  river:
    flow_penalty:  # the fish flows and both costs are assumed
      - {below: {seasonal: {01-01: 5, 04-01: 7, 11-01: 3}}, cost: 20000}
      - {above: 450, cost: 2000}

outages:
  random:  # Published: BC Hydro's log, from tables A.1 and A.2 of Zhou (2015). This dam's 14 rows are used.
    - facilities: [daisy.SPOG1, daisy.SPOG2]
      records: {file: ../../data/gate_outages/gate_outages_radial.csv, from: 2003-02-01, to: 2014-11-18, project: CMS}
  on_demand:  # assumed
    - facilities: [daisy.SPOG1, daisy.SPOG2]
      probability: 0.01
      common_cause: 0.1
      time_to_repair: {lognormal: {mu: 0, sigma: 1}}
  triggered:  # assumed
    - name: debris
      facilities: [daisy.SPOG1, daisy.SPOG2]
      by: inflow
      probability: [[450, 0], [2000, 0.3]]
      together: true
      mode: blocked
      capacity: 0.5
      time_to_repair: {fixed: {days: 3}}
      repair_waits: true
    - name: lost_power
      facilities: [daisy.SPOG1, daisy.SPOG2]
      by: inflow
      probability: [[450, 0], [2000, 0.1]]
      together: true
      mode: stuck
      time_to_repair: {lognormal: {mu: -0.7, sigma: 0.7}}

criteria:  # assumed
  fish_flow: {flow: river, at_least: {seasonal: {01-01: 5, 04-01: 7, 11-01: 3}}}
  normal_range: {elevation: daisy, at_most: 377.95}
  firm_power: {power: daisy, at_least: 10}

design_floods:  # Published: the peak of the probable maximum flood. Its shape and the starting level are assumed.
  PMF: {hydrograph: [[0, 200], [24, 1200], [42, 3700], [48, 4129], [54, 3700], [84, 1200], [144, 200]], start_elevation: 377.95}
