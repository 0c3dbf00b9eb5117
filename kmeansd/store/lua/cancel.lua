#!lua flags=allow-oom
-- Cancels a job if it is unfinished. Returns its record, or nil if the owner has no such job.
if not is_visible('job', args.id, args.owner) then return nil end
local key = job_key(args.id)
if is_unfinished(call('HGET', key, 'status')) and not is_newer(key) then
  end_job(args.id, 'canceled')
end
return call('HGETALL', key)
