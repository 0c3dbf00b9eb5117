#!lua flags=allow-oom
-- Leases the next part of a dequeued job to `args.token`. A repeat gets the same part again.
-- Returns {part, seconds since the job began, seconds worked, record, input's reference}; or the
-- job's format, if that is too new; or nil, if its queue entry has been withdrawn.

local id, token = args.id, args.token
local key = job_key(id)
local part = held_part(id, token)
local worked

if part then
  worked = update_worked(id)
else
  if call('LREM', DEQUEUED, 1, id) == 0 then return nil end
  if is_newer(key) then
    call('RPUSH', QUEUE, id)
    return tonumber(call('HGET', key, 'format'))
  end
  local status, returned, created_at = unpack(call('HMGET', key, 'status', 'returned', 'created_at'))
  if not is_unfinished(status) then return nil end

  if returned and returned ~= '' then
    local first, rest = returned:match('^(%d+) (.*)')
    part = tonumber(first)
    call('HSET', key, 'returned', rest)
  else
    part = call('HINCRBY', key, 'next_part', 1) - 1
  end
  worked = update_worked(id)
  add(key, 'holders', 1)
  call('HSET', key, 'part:' .. token, part)
  add(STATS, 'waiting_parts', -1)
  local other_id, other_token = (args.foreground or ''):match('^(.-):(.+)')
  if other_id and held_part(other_id, other_token) then
    call('HSET', key, 'beside:' .. token, args.foreground)
    call('HSET', job_key(other_id), 'beside:' .. other_token, id .. ':' .. token)
  end

  call('HDEL', key, 'ticket_out', 'ticket_seen_at')
  if waiting_parts(id) > 0 then enqueue(id, 'RPUSH') end
  if status == 'queued' then
    set_status(id, 'running')
    call('HSET', key, 'started_at', now)
    observe('queue_seconds', now - created_at)
  end
end

extend_lease(id, token)
local elapsed = tostring(now - call('HGET', key, 'started_at'))
return {part, elapsed, tostring(worked), call('HGETALL', key), call('HGET', key .. ':bundles', 'input')}
