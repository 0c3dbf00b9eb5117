# All that Redis held for a finished job and a queued one, in format 2.
# Never edit or regenerate this file: every later release must open it as it is.
ids:
  finished: 0664183162cb1af4053fd6563e330ec5
  queued: 0664183164bcd074957b10b36ee9f58b
keys:
  'kmeansd:index:job:':
    zset:
      0664183162cb1af4053fd6563e330ec5: 0.0
      0664183164bcd074957b10b36ee9f58b: 0.0
  kmeansd:index:job::queued:
    zset:
      0664183164bcd074957b10b36ee9f58b: 0.0
  kmeansd:index:job::succeeded:
    zset:
      0664183162cb1af4053fd6563e330ec5: 0.0
  kmeansd:job:0664183162cb1af4053fd6563e330ec5:
    hash:
      best_objective: '1.0'
      bytes: '1961'
      created_at: '1798904930.8233'
      finished_at: '1798904930.865692'
      format: '2'
      id: 0664183162cb1af4053fd6563e330ec5
      next_part: '1'
      owner: ''
      parts_total: '1'
      request: '{"options":{"k":2,"init":"auto","init_options":{},"algorithm":"lloyd","refine":"auto","effort":"normal","repeats":1,"seed":0,"normalize":"none","category_weight":1,"outlier_fraction":0,"max_iterations":300,"tolerance":1e-6,"select_by":"objective","metrics":[],"ttl_seconds":0,"category_columns":["kind"],"id_column":"shop","empty_values":["-9"],"columns":["rent","kind"],"missing":"drop","timeout_seconds":3600},"details":{"input":{"name":null,"rows":5,"rows_clustered":4,"format":"csv","delimiter":";","decimal":",","header":true,"skipped_lines":0,"blank_rows":0,"encoding":"utf-8","empty_values":["-9"]},"recipe":{"version":2,"columns":["rent","kind"],"positions":[1,2],"width":3,"converted":[],"named":true,"missing":"drop","fill":null,"id_column":"shop","attributes":{"numbers":["rent"],"geo":[],"categories":{"kind":["bar","inn"]},"category_weight":1}},"has_row_facts":true},"warnings":[{"code":"rows_dropped","message":"1 of 5 rows had an empty cell in ''rent'' (first in row 3). They were left out and have no label."}],"timeout_seconds":3600,"request_id":"1116c811d78f1e3a588a1376"}'
      result_warnings: '[]'
      runs_done: '1'
      runs_total: '1'
      started_at: '1798904930.839662'
      status: succeeded
      ttl: '0'
      worked: '0.02602982521057129'
      worked_at: '1798904930.865692'
  kmeansd:job:0664183162cb1af4053fd6563e330ec5:bundles:
    hash:
      input:
      - ' {"format":2,"arrays":{"points":{"dtype":"<f8","shape":[4,2],"start":0},"kept":{"dtype":"<i8","shape":[4],"start":64},"ids":{"dtype":"|u1","shape":[21],"start":128},"plan":{"dtype":"|u1","shape":[521],"start":192}}}

        '
      - hex: 000000000000f83f0000000000000000000000000000044000000000000000000000000000002140000000000000f03f0000000000002340000000000000f03f00000000000000000100000000000000030000000000000004000000000000000000000000000000000000000000000000000000000000000000000000000000
      - '["a","b","c","d","e"]'
      - hex: '00000000000000000000000000000000000000000000000000000000000000000000000000000000000000'
      - '{"options":{"k":[2],"k_min":2,"k_max":20,"init":["auto"],"init_options":{},"initial_centers":null,"algorithm":["lloyd"],"refine":"auto","effort":"normal","min_size":null,"max_size":null,"balanced":null,"repeats":1,"seed":0,"normalize":"none","category_weight":1,"outlier_fraction":0,"max_iterations":300,"tolerance":1e-6,"select_by":"objective","metrics":[],"true_centers":null,"time_budget_seconds":null,"attributes":{"numbers":["rent"],"geo":[],"categories":{"kind":["bar","inn"]},"category_weight":1}},"parts":[[0,1]]}'
      result:
      - ' {"format":2,"arrays":{"summary":{"dtype":"|u1","shape":[863],"start":0},"model":{"dtype":"|u1","shape":[224],"start":896},"labels":{"dtype":"<i4","shape":[4],"start":1152},"distances":{"dtype":"<f8","shape":[4],"start":1216}}}

        {"k":2,"init":"auto","algorithm":"lloyd","refine":"auto","seed":0,"centers":[[2.0,1.0,0.0],[9.0,0.0,1.0]],"sse":1.0,"initial_sse":1.0,"objective":1.0,"iterations":2,"converged":true,"metrics":{},"sizes":[2,2],"cluster_sse":[0.5,0.5],"candidates":[{"k":2,"init":"auto","algorithm":"lloyd","runs":1,"score":1.0,"sse":{"min":1.0,"mean":1.0,"std":0.0},"initial_sse":{"min":1.0,"mean":1.0,"std":0.0},"objective":{"min":1.0,"mean":1.0,"std":0.0},"iterations":{"min":2,"mean":2,"std":0.0},"seconds":{"min":0.01279374699993241,"mean":0.01279374699993241,"std":0.0},"metrics":{}}],"warnings":[],"timing":{"queue_seconds":0.01636219024658203,"load_seconds":0.0003614060001382313,"init_seconds":0.0004897970000001806,"cluster_seconds":0.012303949999932229,"total_seconds":0.03079056739807129},"columns":["rent","kind=bar","kind=inn"],"modes":[{"kind":"bar"},{"kind":"inn"}]}'
      - hex: '000000000000000000000000000000000000000000000000000000000000000000'
      - '{"centers":[[2.0,0.7071067811865476,0.0],[9.0,0.0,0.7071067811865476]],"metric":"euclidean","scaling":null,"dtype":"float64","attributes":{"numbers":["rent"],"geo":[],"categories":{"kind":["bar","inn"]},"category_weight":1}}'
      - hex: 000000000000000000000000000000000000000000000000000000000000000000000000000000000100000001000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000e03f000000000000e03f000000000000e03f000000000000e03f
  kmeansd:job:0664183164bcd074957b10b36ee9f58b:
    hash:
      bytes: '713'
      created_at: '1798904930.942653'
      format: '2'
      id: 0664183164bcd074957b10b36ee9f58b
      owner: ''
      parts_total: '1'
      request: '{"options":{"k":2,"init":"auto","init_options":{},"algorithm":"lloyd","refine":"auto","effort":"normal","repeats":1,"seed":0,"normalize":"none","category_weight":1,"outlier_fraction":0,"max_iterations":300,"tolerance":1e-6,"select_by":"objective","metrics":[],"ttl_seconds":0,"category_columns":["kind"],"id_column":"shop","empty_values":["-9"],"columns":["rent","kind"],"missing":"drop","timeout_seconds":3600},"details":{"input":{"name":null,"rows":5,"rows_clustered":4,"format":"csv","delimiter":";","decimal":",","header":true,"skipped_lines":0,"blank_rows":0,"encoding":"utf-8","empty_values":["-9"]},"recipe":{"version":2,"columns":["rent","kind"],"positions":[1,2],"width":3,"converted":[],"named":true,"missing":"drop","fill":null,"id_column":"shop","attributes":{"numbers":["rent"],"geo":[],"categories":{"kind":["bar","inn"]},"category_weight":1}},"has_row_facts":true},"warnings":[{"code":"rows_dropped","message":"1 of 5 rows had an empty cell in ''rent'' (first in row 3). They were left out and have no label."}],"timeout_seconds":3600,"request_id":"322589300378478084fb6168"}'
      runs_total: '1'
      status: queued
      ticket_out: '1'
      ttl: '0'
  kmeansd:job:0664183164bcd074957b10b36ee9f58b:bundles:
    hash:
      input:
      - ' {"format":2,"arrays":{"points":{"dtype":"<f8","shape":[4,2],"start":0},"kept":{"dtype":"<i8","shape":[4],"start":64},"ids":{"dtype":"|u1","shape":[21],"start":128},"plan":{"dtype":"|u1","shape":[521],"start":192}}}

        '
      - hex: 000000000000f83f0000000000000000000000000000044000000000000000000000000000002140000000000000f03f0000000000002340000000000000f03f00000000000000000100000000000000030000000000000004000000000000000000000000000000000000000000000000000000000000000000000000000000
      - '["a","b","c","d","e"]'
      - hex: '00000000000000000000000000000000000000000000000000000000000000000000000000000000000000'
      - '{"options":{"k":[2],"k_min":2,"k_max":20,"init":["auto"],"init_options":{},"initial_centers":null,"algorithm":["lloyd"],"refine":"auto","effort":"normal","min_size":null,"max_size":null,"balanced":null,"repeats":1,"seed":0,"normalize":"none","category_weight":1,"outlier_fraction":0,"max_iterations":300,"tolerance":1e-6,"select_by":"objective","metrics":[],"true_centers":null,"time_budget_seconds":null,"attributes":{"numbers":["rent"],"geo":[],"categories":{"kind":["bar","inn"]},"category_weight":1}},"parts":[[0,1]]}'
  kmeansd:queued:
    zset:
      0664183164bcd074957b10b36ee9f58b: 0.0
  kmeansd:stats:
    hash:
      finished:succeeded: '1'
      queue_seconds:0.05: '1'
      queue_seconds:sum: '0.016362'
      run_seconds:0.05: '1'
      run_seconds:sum: '0.02603'
      submitted: '2'
      waiting_parts: '1'
  kmeansd:stored_bytes:
    hash:
      ? ''
      : '2674'
  rq:job:0664183164bcd074957b10b36ee9f58b:
    hash:
      created_at: '2027-01-02T15:48:50.942199Z'
      data:
      - hex: 789c8b562a49cc4e8d2f482c2a51d251c82bcdc9d15188563230333331b430363433494a4e313037b134354f32344832364b4db54c33b548528ad551a8ae8d05002ea91181
      description: take_part('0664183164bcd074957b10b36ee9f58b')
      origin: kmeansd
      status: queued
      timeout: '-1'
  rq:queue:kmeansd:
    list:
    - 0664183164bcd074957b10b36ee9f58b
  rq:queues:
    set:
    - rq:queue:kmeansd
