#!lua flags=allow-oom
-- Leases one due webhook, by making it due again in `args.lease` seconds, and counts an attempt.
-- Returns its job's record, or nil.
local id = due(OUTBOX, 1)[1]
if not id then return nil end
local key = job_key(id)
if call('EXISTS', key) == 0 then
  call('ZREM', OUTBOX, id)
  return nil
end
call('ZADD', OUTBOX, now + args.lease, id)
if is_newer(key) then return nil end
add(key, 'callback_attempts', 1)
return call('HGETALL', key)
