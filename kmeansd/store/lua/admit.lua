#!lua flags=allow-oom
-- Records a job, a dataset or a model's version, if its owner's quotas allow. Returns {verdict,
-- record}. ARGV[2] is the input's reference; without one, this only checks. ARGV[3] onwards are the
-- fields of a job's queue entry.

local kind, id, owner, reference = args.kind, args.id, args.owner, ARGV[2]
local key = record_key(kind, id)

if call('EXISTS', key) == 1 then return {'ok', call('HGETALL', key)} end

-- Builds the reply for a request that stores nothing, and discards its input.
local function decline(verdict, record)
  if reference then discard(reference) end
  return {verdict, record or {}}
end

-- Counts the replicas that have reported in the last three seconds. Each reports once a second.
local function live_replicas()
  local live = 0
  for lag in call('INFO', 'replication'):gmatch('state=online,[^\n]-lag=(%d+)') do
    if tonumber(lag) <= 3 then live = live + 1 end
  end
  return live
end

local first = args.idempotency and call('HGET', idempotency_key(kind, owner), args.idempotency)
if first and is_visible(kind, first, owner) then
  local first_key = record_key(kind, first)
  -- Until its body is read, a request has a key but no fingerprint.
  if not args.fingerprint then return {'ok', {}} end
  if call('HGET', first_key, 'fingerprint') ~= args.fingerprint then return decline('conflict') end
  return decline('ok', call('HGETALL', first_key))
elseif first then
  erase(kind, first)
end
if args.replay_only then return {'ok', {}} end

if kind == 'job' then
  local own = call('ZCARD', index_key(kind, owner, 'queued'))
    + call('ZCARD', index_key(kind, owner, 'running'))
  if own >= args.max_unfinished_jobs then return decline('unfinished_jobs') end
  if call('ZCARD', 'kmeansd:queued') + call('ZCARD', 'kmeansd:running') >= args.max_queue_jobs then
    return decline('queue_full')
  end
end
if (call('HGET', STORED, owner) or 0) + args.size > args.max_stored_bytes then
  return decline('stored_bytes')
end
if args.min_replicas > 0 and live_replicas() < args.min_replicas then return decline('few_replicas') end
if not has_room(0) then return decline('redis_full') end
if not reference then return {'ok', {}} end
if not attach(key, 'input', reference) then return {'blob_lapsed', {}} end

create_record(kind, id, owner, args.size, args.fields)
if args.idempotency then
  call('HSET', key, 'idempotency', args.idempotency, 'fingerprint', args.fingerprint)
  call('HSET', idempotency_key(kind, owner), args.idempotency, id)
end

if kind == 'job' then
  set_status(id, 'queued')
  add(STATS, 'submitted', 1)
  add(STATS, 'waiting_parts', args.fields.parts_total)
  call('HSET', entry_key(id), unpack(ARGV, 3))
  call('SADD', 'rq:queues', QUEUE)
  enqueue(id, 'RPUSH')
elseif kind == 'version' then
  number_version(id, args.promote)
else
  start_expiry(kind, id)
end
return {'ok', call('HGETALL', key)}
