#!lua flags=no-writes
-- Returns the number of live workers.
require_primary()
-- RQ goes on listing a killed worker, but the worker's own key expires.
local live = 0
for _, worker in ipairs(call('SMEMBERS', 'rq:workers:kmeansd')) do
  live = live + call('EXISTS', worker)
end
return live
