#!lua flags=allow-oom
-- Erases a batch of expired records, and takes dead workers off RQ's lists. Returns {how many
-- records expired, locators of blobs that have been due for `due_for` seconds}. The caller deletes
-- those blobs.

local expired = due(EXPIRY, args.batch)
for _, record in ipairs(expired) do erase(record:match('^(.-):(.+)')) end

for _, workers in ipairs({'rq:workers', 'rq:workers:kmeansd'}) do
  for _, worker in ipairs(call('SMEMBERS', workers)) do
    if call('EXISTS', worker) == 0 then call('SREM', workers, worker) end
  end
end
return {#expired, call('ZRANGEBYSCORE', GARBAGE, 0, now - args.due_for, 'LIMIT', 0, args.batch)}
