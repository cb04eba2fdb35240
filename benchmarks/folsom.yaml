# Folsom Dam, California, by ranked rules. `folsom.py` adds the inflow and the observed operation.
# The rules are read off the operation of October 1989 to September 2007. They are not the dam's water control manual.
format: 1
name: Folsom
units: us
period: {start: 1989-10-01, end: 2024-09-30, step: 1d}
operator: {policy: rules}

reservoirs:
  folsom:
    storage_curve:  # approximate; the first row is assumed
      [[210, 0], [280, 25000], [327, 83000], [372.4, 224000], [402.7, 397700], [427.1, 588100], [447.6, 780800],
       [466, 977000], [480.5, 1145000]]
    initial_elevation: 570500 acre-ft
    levels: {full_pool: 466, dam_crest: 480.5}
    emergency_elevation: 466
    outlets:  # assumed: the plant, the river outlets and the spillway together
      gates: {type: gate, rating: [[210, 0], [280, 7000], [418, 35000], [440, 160000], [466, 480000], [480.5, 700000]]}
    guide_curve:  # in summer, about the storage that one year in ten passed; in winter, fitted
      seasonal: {01-01: 480000, 03-01: 520000, 04-01: 710000, 05-01: 830000, 06-01: 960000, 07-01: 950000,
                 08-01: 840000, 10-01: 720000, 11-15: 510000}
      interpolate: true
      unit: acre-ft
    rules:
      - {name: channel capacity, max_release: 115000}
      - {name: rate of rise, max_rise: 70000}  # the largest on record
      - name: flood release
        max_release: {by: inflow, table: [[0, 15000], [30000, 35000], [125000, 40000], [200000, 115000]]}
        when: {below: 700000 acre-ft}
      # About the median release of each season, by storage. The scale is fitted.
      - name: winter supply
        min_release:
          by: elevation
          table:
            rows: [[100000, 500], [200000, 900], [300000, 1550], [400000, 1950], [500000, 2300], [600000, 2600]]
            units: [acre-ft, cfs]
            scale: 0.9
        when: {from: 10-01, until: 02-01}
      - name: spring supply
        min_release:
          by: elevation
          table:
            rows: [[200000, 400], [400000, 1500], [600000, 2800], [800000, 4200]]
            units: [acre-ft, cfs]
            scale: 0.9
        when: {from: 02-01, until: 06-01}
      - name: summer supply
        min_release:
          by: elevation
          table:
            rows: [[100000, 500], [300000, 2700], [600000, 3000], [900000, 4300]]
            units: [acre-ft, cfs]
            scale: 0.9
        when: {from: 06-01, until: 08-01}
      - name: late summer supply
        min_release:
          by: elevation
          table:
            rows: [[100000, 500], [200000, 1600], [500000, 2000], [700000, 2500], [800000, 3500]]
            units: [acre-ft, cfs]
            scale: 0.9
        when: {from: 08-01, until: 10-01}
