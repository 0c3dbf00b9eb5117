#!lua flags=allow-oom
-- Replaces the input and the request of a one-part job with what a worker found in its source.
-- ARGV[2] is the new input's reference. With `parts_total` the job is planned afresh, and goes back
-- to the queue. Returns 'ok', 'stale' (the token holds no part) or 'blob_lapsed'.
local id, token, reference = args.id, args.token, ARGV[2]
local key = job_key(id)
if not held_part_or_discard(id, token, reference) then return 'stale' end
if not replace_bundle(key, 'input', reference) then return 'blob_lapsed' end

-- Like a result, the new input counts towards its owner's quota, but is never refused.
local owner, bytes = unpack(call('HMGET', key, 'owner', 'bytes'))
local growth = args.size + args.other_bytes - bytes
add(STORED, owner, growth)
add(key, 'bytes', growth)
call('HSET', key, 'request', args.request)
if args.parts_total then
  call('HSET', key, 'parts_total', args.parts_total, 'runs_total', args.runs_total)
  add(STATS, 'waiting_parts', args.parts_total - 1)
  requeue_part(id, token)
end
return 'ok'
