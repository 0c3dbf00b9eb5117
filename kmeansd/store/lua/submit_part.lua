#!lua flags=allow-oom
-- Stores a finished part's bundle, ARGV[2], and ends its lease. Returns 'ok', 'stale' (the token
-- holds no part), 'blob_lapsed' or 'last'. The last part is not stored: its worker keeps the lease,
-- and goes on to make the job's result.
local id, token, reference = args.id, args.token, ARGV[2]
local key = job_key(id)
local part = held_part_or_discard(id, token, reference)
if not part then return 'stale' end

note_objective(id, args.best_objective)
local total, done = unpack(call('HMGET', key, 'parts_total', 'parts_done'))
if (done or 0) + 1 == tonumber(total) then
  discard(reference)
  return 'last'
end

if not attach(key, 'part:' .. part, reference) then return 'blob_lapsed' end
add(key, 'parts_done', 1)
add(key, 'runs_done', args.runs_done)
end_lease(id, token)
-- Whatever was queued while this part ran goes before the next one.
if call('LREM', QUEUE, -1, id) > 0 then call('RPUSH', QUEUE, id) end
return 'ok'
