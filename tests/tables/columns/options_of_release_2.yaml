# What `fit` of release 1bca5b8 showed and gave under prepare=auto, on the table of real_table.py.
- options:
    k: auto
    k_min: 2
    k_max: 58
    init: auto
    init_options: {}
    algorithm: lloyd
    refine: auto
    effort: normal
    repeats: 1
    seed: 0
    normalize: z-score
    category_weight: 1
    outlier_fraction: 0
    max_iterations: 300
    tolerance: 1.0e-06
    select_by: auto
    metrics: []
    prepare: auto
    columns: [age, spend, product_type, lat, lon, value, likes, plan, joined]
    category_columns: [value, likes, plan, joined]
    geo_columns: [lat, lon]
    id_column: customer
    missing: drop
  k: 3
  sse: 160.07006925468934
  labels: 0201020-0202020202020202020202020202020202020202020202020202
- options:
    k: 3
    init: auto
    init_options: {}
    algorithm: lloyd
    refine: auto
    effort: normal
    repeats: 1
    seed: 0
    normalize: z-score
    category_weight: 1
    outlier_fraction: 0
    max_iterations: 300
    tolerance: 1.0e-06
    select_by: objective
    metrics: []
    prepare: auto
    columns: [age, spend, product_type, lat, lon, value, likes, plan, joined]
    category_columns: [value, likes, plan, joined]
    geo_columns: [lat, lon]
    id_column: customer
    missing: mean
  k: 3
  sse: 164.50075108486033
  labels: '010201010101010101010101010101010101010101010101010101010101'
- options:
    k: 2
    init: auto
    init_options: {}
    algorithm: lloyd
    refine: auto
    effort: normal
    repeats: 1
    seed: 0
    normalize: z-score
    category_weight: 1
    outlier_fraction: 0
    max_iterations: 300
    tolerance: 1.0e-06
    select_by: objective
    metrics: []
    prepare: auto
    columns: [spend, value, likes, joined]
    category_columns: [value, likes, joined]
    missing: drop
  k: 2
  sse: 80.48026234023828
  labels: '000000000000000000000000000000000000000000000000010101010101'
