#!lua flags=allow-oom
-- Dequeues, out of turn, the first small job that may share a worker with a part of the job
-- `args.id`. Returns its id, or nil. A job may not share once a worker that it shared has died.

local function may_share(id) return call('HEXISTS', job_key(id), 'deaths:shared') == 0 end

if not may_share(args.id) or call('EXISTS', 'rq:suspended') == 1 then return nil end
for _, id in ipairs(call('LRANGE', QUEUE, 0, args.batch)) do
  local bytes, preempted = unpack(call('HMGET', job_key(id), 'bytes', 'gave_way'))
  local small = bytes and tonumber(bytes) <= args.most_bytes and not preempted
  if small and id ~= args.id and may_share(id) and not is_newer(job_key(id)) then
    call('LREM', QUEUE, 1, id)
    call('RPUSH', DEQUEUED, id)
    return id
  end
end
