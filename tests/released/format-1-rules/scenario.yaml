# Invented. It stands for a user's scenario of format 1, so it must never be edited.
format: 1
name: Format 1 with rules
units: us
period: {start: 2001-03-01, end: 2001-03-20, step: 1d}
operator: {policy: rules}
flood_routing: {step: 1h, peak_ratio: 1.3}
reservoirs:
  lake:
    storage_curve: [[400, 0], [500, 200000], [540, 360000]]
    initial_elevation: 449
    inflow: {seasonal: {01-01: 500, 03-05: 14000, 03-09: 1000}}
    levels: {crest: 495}
    outlets:
      gate: {type: gate, count: 2, rating: [[420, 0], [500, 20000]], to: town}
    guide_curve: {seasonal: {03-01: 450, 06-01: 470, 09-01: 470, 11-01: 450}, interpolate: true}
    emergency_elevation: 485
    rules:
      - {name: fish flow, min_release: 100}
      - {name: flood stage, max_flow: 8000, at: town}
      - {name: ramp, max_rise: 5000}
    failure_modes:
      overtopping:
        fragility: [[495, 0], [500, 1]]
        lives_lost: [[495, 10], [510, 60]]
points:
  town: {inflow: 1000}
outages:
  on_demand:
    - {facilities: [lake.gate], probability: 0.02, common_cause: 0.1, time_to_repair: {fixed: {days: 2}}}
floods:
  at: lake
  duration: 1d
  frequency: {log_pearson3: {mean: 4, sd: 0.25, skew: 0}, unit: cfs, record_length: 80}
  shapes: [{file: shape.csv}]
  seasonality: [0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]
tolerable_risk: {annual_probability: 1e-4, source: invented}
