# Juniper Dam does not exist. Its record is synthetic, and every other figure is assumed.
format: 1
name: Juniper Dam
description: >-
  A made-up flood-control dam in US units, with a guide curve, ranked rules, six gates and a town downstream.
  All its data is synthetic.
units: us  # ft, acre-ft and cfs
currency: USD
period: {start: 2001-01-01, end: 2020-12-31, step: 1d}
operator: {policy: rules, response_time: 2h}
flood_routing: {step: 1h, peak_ratio: 1.3}
price: {seasonal: {03-01: 35, 07-01: 60, 10-01: 45}}  # per MWh

reservoirs:
  juniper:
    storage_curve:
      [[900, 0], [940, 20000], [970, 60000], [1000, 130000], [1010, 162000], [1020, 200000], [1030, 243000],
       [1040, 292000], [1050, 347000], [1060, 408000], [1080, 550000]]
    initial_elevation: 1008
    inflow: {file: ../../data/juniper_dam_record.csv, column: Inflow}
    levels: {top_of_flood_pool: 1040, dam_crest: 1052}
    plant:
      to: river
      tailwater: 880
      min_operating_elevation: 960
      units:
        G1: {max_flow: 2500, efficiency: 0.88}
    outlets:
      valve: {type: gate, rating: [[900, 0], [940, 2500], [1000, 4000], [1080, 5400]], to: river}
      gate: {type: gate, count: 6, rating: {crest: 1000, length: 30, coefficient: 3.3}, to: river}

    guide_curve: {seasonal: {03-01: 1008, 05-15: 1030, 09-01: 1030, 11-15: 1008}, interpolate: true}
    emergency_elevation: 1044
    rules:  # each outranks those below it
      - name: gate regulation schedule
        min_release:
          by: [elevation, inflow]
          table:
            [[1030, 60000, 0], [1030, 200000, 80000],
             [1036, 30000, 0], [1036, 200000, 130000],
             [1040, 10000, 0], [1040, 200000, 160000],
             [1044, 0, 0], [1044, 200000, 200000]]
        when: {above: 1030}
      - {name: fish flow, min_release: 300}
      - {name: flood stage at the town, max_flow: 20000, at: town}
      - {name: rate of change, max_rise: 24000, max_fall: 12000}
      - name: power zone  # a small rise above the guide curve is let out through the turbine alone
        max_release: 2500
        when: {below: {seasonal: {03-01: 1014, 05-15: 1032, 09-01: 1032, 11-15: 1014}, interpolate: true}}
      - {name: irrigation, min_release: 500, when: {above: 1000, from: 06-01, until: 10-01}}

points:
  river: {to: town, travel_time: 6h, initial_flow: 300}
  town:
    inflow: {file: ../../data/juniper_dam_record.csv, column: Inflow, scale: 0.1}  # a side stream

observed:
  juniper.elevation: {file: ../../data/juniper_dam_record.csv, column: Pool}

floods:
  at: juniper
  duration: 1d
  frequency: {log_pearson3: {mean: 4.2, sd: 0.25, skew: 0.1}, record_length: 80}

outages:
  random:
    - facilities: [juniper.gate]
      time_to_failure: {exponential: {mean_years: 8}}
      time_to_repair: {lognormal: {mu: 2, sigma: 1}}
  on_demand:
    - {facilities: [juniper.gate], probability: 0.02, common_cause: 0.1, time_to_repair: {fixed: {days: 2}}}
