#!lua flags=allow-oom
-- Requeues a backfilled part. `gave_way` keeps its job from being backfilled again.
local id, key = args.id, job_key(args.id)
if not held_part(id, args.token) then return end
requeue_part(id, args.token)
call('HSET', key, 'gave_way', 1)

-- If this attempt was all the work so far, the job goes back to not having started, so that the
-- attempt uses up neither its timeout nor its time budget.
local holders, parts_done = unpack(call('HMGET', key, 'holders', 'parts_done'))
if not holders and not parts_done then
  set_status(id, 'queued')
  call('HDEL', key, 'started_at', 'worked', 'best_objective')
end
