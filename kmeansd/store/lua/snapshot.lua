#!lua flags=no-writes
-- Returns {queued jobs, running jobs, age of the oldest queued job, pending webhooks, counters}.
require_primary()
local oldest = call('ZRANGE', 'kmeansd:queued', 0, 0)[1]
local age = oldest and math.max(now - call('HGET', job_key(oldest), 'created_at'), 0) or 0
return {
  call('ZCARD', 'kmeansd:queued'),
  call('ZCARD', 'kmeansd:running'),
  tostring(age),
  call('ZCARD', OUTBOX),
  call('HGETALL', STATS),
}
