#!lua flags=allow-oom
-- Requeues the part of each lapsed lease, or fails its job after too many deaths on that part. Also
-- requeues entries that were dequeued and never claimed. Returns {id, part, deaths on that part}
-- for each lapsed lease.

local recovered = {}
for _, lease in ipairs(due(LEASES, args.batch)) do
  local id, token = lease:match('^(.-):(.+)')
  local part = held_part(id, token)
  if not part then
    call('ZREM', LEASES, lease)
  elseif not is_newer(job_key(id)) then
    -- Deaths are counted by part, so a machine that takes three workers down with it costs each of
    -- their parts one death. If two parts shared the worker, neither is blamed, but their jobs run
    -- alone from now on.
    local other = call('HGET', job_key(id), 'beside:' .. token)
    local blamed = other and 'shared' or part
    call('HDEL', job_key(id), 'beside:' .. token)
    add(job_key(id), 'deaths:' .. blamed, 1)
    call('HSET', job_key(id), 'lapsed:' .. token, blamed .. ' ' .. now)
    if not (other and call('ZSCORE', LEASES, other)) then add(STATS, 'worker_deaths', 1) end
    local deaths = tonumber(call('HGET', job_key(id), 'deaths:' .. part) or 0)
    if deaths >= args.max_attempts then end_job(id, 'failed', args.error) else requeue_part(id, token) end
    table.insert(recovered, {id, part, deaths})
  end
end

-- An entry stays in DEQUEUED only for a moment, unless its worker died or never got the reply. So
-- one that is still there `claim_grace` seconds after it was first seen goes back to the queue.
for _, id in ipairs(call('LRANGE', DEQUEUED, 0, args.batch)) do
  local key = job_key(id)
  local status, seen_at = unpack(call('HMGET', key, 'status', 'ticket_seen_at'))
  if not is_unfinished(status) then
    call('LREM', DEQUEUED, 0, id)
  elseif not seen_at then
    call('HSET', key, 'ticket_seen_at', now)
  elseif now - seen_at > args.claim_grace then
    call('HDEL', key, 'ticket_seen_at')
    call('LREM', DEQUEUED, 0, id)
    call('LPUSH', QUEUE, id)
  end
end
return recovered
