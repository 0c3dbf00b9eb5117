-- Shared definitions, which connection.py puts in front of every script. The store's keys are:
--
--   kmeansd:<kind>:<id>                    hash    a job, a dataset or a model's version
--   kmeansd:<kind>:<id>:bundles            hash    input, part:<n>, result -> reference; on
--                                                  shards, also journal:<name>, labels:<n>
--   kmeansd:model:<name>:<owner>           hash    current, last, and version:<n> -> id
--   kmeansd:job:<id>:ended                 stream  wakes those who wait; lives for seconds
--   kmeansd:index:<kind>:<owner>[:status]  zset    ids, which sort by age; models' names
--   kmeansd:idempotency:<kind>:<owner>     hash    digest of the key -> id
--   kmeansd:queued, kmeansd:running        zset    ids, of all owners
--   kmeansd:leases                         zset    <id>:<token> by when it lapses
--   kmeansd:expiry                         zset    <kind>:<id> by when it expires
--   kmeansd:garbage                        zset    locators of blobs by when they may go
--   kmeansd:outbox                         zset    ids by when their webhook is due
--   kmeansd:stored_bytes                   hash    owner -> bytes
--   kmeansd:stats, kmeansd:blob_urls       hash
--
-- Scripts carry the flag allow-oom so that accepted jobs can end, and be deleted, in a full Redis.
-- admit.lua is what keeps new work out.

local call = redis.call
local args = cjson.decode(ARGV[1])
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

local LEASES, EXPIRY, GARBAGE = 'kmeansd:leases', 'kmeansd:expiry', 'kmeansd:garbage'
local OUTBOX, STATS, STORED = 'kmeansd:outbox', 'kmeansd:stats', 'kmeansd:stored_bytes'
local QUEUE, DEQUEUED = 'rq:queue:kmeansd', 'rq:queue:kmeansd:intermediate'

local function record_key(kind, id) return 'kmeansd:' .. kind .. ':' .. id end
local function job_key(id) return record_key('job', id) end
local function entry_key(id) return 'rq:job:' .. id end
local function idempotency_key(kind, owner) return 'kmeansd:idempotency:' .. kind .. ':' .. owner end

local function index_key(kind, owner, status)
  return 'kmeansd:index:' .. kind .. ':' .. owner .. (status and ':' .. status or '')
end

local function is_unfinished(status) return status == 'queued' or status == 'running' end

-- Returns up to `batch` members of a sorted set whose time has come.
local function due(key, batch)
  return call('ZRANGEBYSCORE', key, '-inf', now, 'LIMIT', 0, batch)
end

-- Returns whether the record exists, belongs to the owner and has not expired.
local function is_visible(kind, id, owner)
  local record = call('HMGET', record_key(kind, id), 'owner', 'expires_at')
  return record[1] == owner and not (record[2] and tonumber(record[2]) <= now)
end

-- Returns whether the record has a later format than this process knows. Such a record is left to a
-- process that understands it.
local function is_newer(key) return tonumber(call('HGET', key, 'format') or 0) > args.format end

-- Raises READONLY on a replica, which makes the client reconnect. Only scripts that do not write
-- need this, since a replica refuses a write with the same error.
local function require_primary()
  if not call('INFO', 'replication'):find('role:master') then
    error(redis.error_reply('READONLY This server is a replica.'))
  end
end

-- Counters, room and expiry

-- Adds to a counter in a hash, and removes the field if that brings it to zero.
local function add(key, field, amount)
  if amount ~= 0 and call('HINCRBY', key, field, amount) == 0 then call('HDEL', key, field) end
end

-- Records a duration in a histogram. The bounds must match BUCKETS in monitor.py.
local function observe(name, seconds)
  seconds = math.max(seconds, 0)
  local bucket = '+Inf'
  for _, bound in ipairs({3600, 900, 300, 60, 15, 5, 1, 0.25, 0.05, 0.01}) do
    if seconds <= bound then bucket = tostring(bound) end
  end
  add(STATS, name .. ':' .. bucket, 1)
  call('HINCRBYFLOAT', STATS, name .. ':sum', string.format('%.6f', seconds))
end

-- Returns whether `size` more bytes fit. New data may fill four fifths of Redis's memory, and the
-- rest is kept for the results of accepted jobs.
local function has_room(size)
  local memory = call('INFO', 'memory')
  local limit = tonumber(memory:match('\nmaxmemory:(%d+)') or 0)
  return limit == 0 or memory:match('\nused_memory:(%d+)') + size <= 0.8 * limit
end

-- Sets the record to expire `ttl` seconds from now. A ttl of 0 means never.
local function start_expiry(kind, id)
  local ttl = tonumber(call('HGET', record_key(kind, id), 'ttl'))
  if ttl > 0 then
    call('HSET', record_key(kind, id), 'expires_at', now + ttl)
    call('ZADD', EXPIRY, now + ttl, kind .. ':' .. id)
  end
end

-- Bundles

-- Returns the locator of a bundle's blob, or nil if the reference holds the bytes itself.
local function locator_of(reference) return reference:match('^[^ ]+') end

-- Lists a bundle's blob, if it has one, as garbage that is due at once or after `delay` seconds.
-- Returns the locator.
local function discard(reference, delay)
  local locator = locator_of(reference)
  if locator then call('ZADD', GARBAGE, delay and now + delay or 0, locator) end
  return locator
end

-- Returns whether a blob in Redis has some size other than `size`. Such a blob takes many
-- writes, of which a failover may have lost some.
local function is_torn(locator, size)
  local blob = locator:match('^redis:(.+)')
  if not blob then return false end
  local key, found = 'kmeansd:blob:' .. blob, 0
  for _, chunk in ipairs(call('HKEYS', key)) do found = found + call('HSTRLEN', key, chunk) end
  return found ~= size
end

-- Returns whether a new bundle's blob is torn, or its writer took so long that it may have been
-- collected.
local function has_lapsed(reference, size)
  local locator = locator_of(reference)
  if not locator then return false end
  return tonumber(call('ZSCORE', GARBAGE, locator) or 0) <= now or is_torn(locator, size)
end

-- Stores a bundle's reference with a record, and takes its blob off the garbage list. Returns false
-- instead if the blob has lapsed. `size` is the bundle's, and `args.size` by default.
local function attach(key, name, reference, size)
  if has_lapsed(reference, size or args.size) then
    discard(reference)
    return false
  end
  local locator = locator_of(reference)
  if locator then call('ZREM', GARBAGE, locator) end
  call('HSET', key .. ':bundles', name, reference)
  return true
end

-- Attaches a bundle as `attach` does, and discards any that had the same name.
local function replace_bundle(key, name, reference)
  local old = call('HGET', key .. ':bundles', name)
  if old == reference then return true end
  if not attach(key, name, reference) then return false end
  -- The old blob is kept for a while, since a failover that loses this change will need it again.
  if old then discard(old, args.rollback_seconds) end
  return true
end

-- Discards the bundle of a refused write, unless the record holds it. The write may be the repeat
-- of one that succeeded, and then the blob is in use.
local function discard_unattached(key, reference)
  if not locator_of(reference) then return end
  for _, held in ipairs(call('HVALS', key .. ':bundles')) do
    if held == reference then return end
  end
  discard(reference)
end

-- Parts and leases

-- Returns how many of a job's parts wait for a worker. `next_part` is the first part that has never
-- been claimed, and `returned` lists those that were requeued.
local function waiting_parts(id)
  local job = call('HMGET', job_key(id), 'parts_total', 'next_part', 'returned')
  local _, returned = (job[3] or ''):gsub('%d+', '')
  return job[1] - (job[2] or 0) + returned
end

-- Queues the job's entry with `push` (LPUSH for the front, RPUSH for the back), unless it has one
-- already. `ticket_out` is set while the entry is in QUEUE or in DEQUEUED.
local function enqueue(id, push)
  if call('HSETNX', job_key(id), 'ticket_out', 1) == 1 then call(push, QUEUE, id) end
end

-- Returns the number of the part that the token holds, or nil if it holds none.
local function held_part(id, token) return tonumber(call('HGET', job_key(id), 'part:' .. token)) end

-- Returns the part that the token holds, for a worker that brings a bundle to store. If it holds
-- none, the bundle is discarded.
local function held_part_or_discard(id, token, reference)
  local part = held_part(id, token)
  if not part then discard_unattached(job_key(id), reference) end
  return part
end

-- Brings the job's `worked` up to date, and returns it. That is the time for which some worker has
-- held a part, and is what a timeout limits. It stands still while the job waits its turn. One
-- update adds at most two seconds, so it also all but stands still while the service is down.
local function update_worked(id)
  local holders, worked, worked_at = unpack(call('HMGET', job_key(id), 'holders', 'worked', 'worked_at'))
  worked = tonumber(worked) or 0
  if holders then worked = worked + math.min(math.max(now - worked_at, 0), 2) end
  call('HSET', job_key(id), 'worked', worked, 'worked_at', now)
  return worked
end

-- Removes a lease and its fields. While a backfilled part shares a worker with another, the
-- `beside:<token>` of each names the other's lease, so that link is removed at both ends.
local function end_lease(id, token)
  local other_id, other_token = (call('HGET', job_key(id), 'beside:' .. token) or ''):match('^(.-):(.+)')
  if other_id then call('HDEL', job_key(other_id), 'beside:' .. other_token) end
  update_worked(id)
  add(job_key(id), 'holders', -1)
  call('HDEL', job_key(id), 'part:' .. token, 'progress:' .. token, 'beside:' .. token)
  call('ZREM', LEASES, id .. ':' .. token)
end

local function extend_lease(id, token)
  local extra_seconds = call('HGET', job_key(id), 'patience') or 0  -- set by renew.lua
  call('ZADD', LEASES, now + args.lease + extra_seconds, id .. ':' .. token)
end

-- Ends a lease, and makes its part wait for a worker again.
local function requeue_part(id, token)
  local returned = call('HGET', job_key(id), 'returned') or ''
  call('HSET', job_key(id), 'returned', returned .. held_part(id, token) .. ' ')
  end_lease(id, token)
  add(STATS, 'waiting_parts', 1)
  -- The entry moves to the front of the queue, since the part has waited its turn once already.
  if call('LREM', QUEUE, -1, id) > 0 then call('HDEL', job_key(id), 'ticket_out') end
  enqueue(id, 'LPUSH')
end

-- Records the objective as the job's best, if it is the lowest so far.
local function note_objective(id, objective)
  local best = tonumber(call('HGET', job_key(id), 'best_objective'))
  if objective and (not best or tonumber(objective) < best) then
    call('HSET', job_key(id), 'best_objective', objective)
  end
end

-- The life of a job

-- Sets the job's status, and moves its id to the indexes of that status.
local function set_status(id, status)
  local owner, old = unpack(call('HMGET', job_key(id), 'owner', 'status'))
  if old then
    call('ZREM', index_key('job', owner, old), id)
    call('ZREM', 'kmeansd:' .. old, id)
  end
  call('HSET', job_key(id), 'status', status)
  call('ZADD', index_key('job', owner, status), 0, id)
  if is_unfinished(status) then call('ZADD', 'kmeansd:' .. status, 0, id) end
end

-- Gives a job its final status. This removes its queue entry, its leases and the bundles that only
-- a running job needs, starts its expiry, puts any webhook in the outbox, and wakes the requests
-- that wait for it.
local function end_job(id, status, error)
  local key = job_key(id)
  local started_at, enqueued, callback_url =
    unpack(call('HMGET', key, 'started_at', 'ticket_out', 'callback_url'))

  add(STATS, 'waiting_parts', -waiting_parts(id))
  if enqueued and call('LREM', QUEUE, -1, id) == 0 then call('LREM', DEQUEUED, 0, id) end
  call('DEL', entry_key(id))
  for _, field in ipairs(call('HKEYS', key)) do
    local token = field:match('^part:(.+)')
    if token then end_lease(id, token) end
  end
  for _, name in ipairs(call('HKEYS', key .. ':bundles')) do
    local kind = name:match('^(%a+):')
    if kind and not (kind == 'labels' and status == 'succeeded') then
      -- The blobs are kept for a while, since a failover that loses this ending will need them
      -- again.
      discard(call('HGET', key .. ':bundles', name), args.rollback_seconds)
      call('HDEL', key .. ':bundles', name)
    end
  end

  set_status(id, status)
  call('HSET', key, 'finished_at', now)
  if error then call('HSET', key, 'error', error) end
  start_expiry('job', id)
  add(STATS, 'finished:' .. status, 1)
  if started_at then observe('run_seconds', now - started_at) end
  if callback_url then
    call('HSET', key, 'callback_due_at', now)
    call('ZADD', OUTBOX, now, id)
  end
  call('XADD', key .. ':ended', '*', 'status', status)
  call('EXPIRE', key .. ':ended', 2)
end

-- Removes a record and its entries in every index, canceling an unfinished job first. Returns the
-- locators of the blobs that have become garbage.
local function erase(kind, id)
  local key = record_key(kind, id)
  if is_unfinished(call('HGET', key, 'status')) then
    end_job(id, 'canceled')
  else
    call('DEL', key .. ':ended')
  end
  local owner, status, bytes, idempotency =
    unpack(call('HMGET', key, 'owner', 'status', 'bytes', 'idempotency'))
  local locators = {}
  for _, reference in ipairs(call('HVALS', key .. ':bundles')) do
    locators[#locators + 1] = discard(reference)
  end
  call('DEL', key, key .. ':bundles')
  call('ZREM', EXPIRY, kind .. ':' .. id)
  call('ZREM', OUTBOX, id)
  if owner then
    call('ZREM', index_key(kind, owner), id)
    if status then call('ZREM', index_key(kind, owner, status), id) end
    if idempotency then call('HDEL', idempotency_key(kind, owner), idempotency) end
    add(STORED, owner, -bytes)
  end
  return locators
end

-- Writes a new record with these fields, and counts its bytes against its owner.
local function create_record(kind, id, owner, size, own_fields)
  local fields = {'format', args.format, 'id', id, 'owner', owner, 'bytes', size, 'created_at', now}
  for name, value in pairs(own_fields) do
    table.insert(fields, name)
    table.insert(fields, value)
  end
  call('HSET', record_key(kind, id), unpack(fields))
  call('ZADD', index_key(kind, owner), 0, id)
  add(STORED, owner, size)
end

-- Named models

local function model_key(owner, name) return record_key('model', name .. ':' .. owner) end

-- Gives a new version's record the next number of its model, and makes the model if need be.
-- Returns the version's full name, such as 'churn@3'.
local function number_version(id, promote)
  local version = record_key('version', id)
  local owner, name = unpack(call('HMGET', version, 'owner', 'name'))
  local key = model_key(owner, name)
  local number = call('HINCRBY', key, 'last', 1)
  call('HSET', version, 'number', number)
  call('HSET', key, 'format', args.format, 'version:' .. number, id)
  if promote then call('HSET', key, 'current', number) end
  call('ZADD', index_key('model', owner), 0, name)
  return name .. '@' .. number
end

-- Returns the numbers of a model's versions, in rising order.
local function version_numbers(key)
  local numbers = {}
  for _, field in ipairs(call('HKEYS', key)) do
    numbers[#numbers + 1] = tonumber(field:match('^version:(.+)'))
  end
  table.sort(numbers)
  return numbers
end

-- Returns the id of a model's version with that number or, without one, of its current version.
-- If there is none, returns nil and 'no_model', 'no_version' or 'no_current'.
local function find_version(owner, name, number)
  local key = model_key(owner, name)
  local id = call('HGET', key, 'version:' .. (number or call('HGET', key, 'current') or ''))
  if id then return id end
  if not call('ZSCORE', index_key('model', owner), name) then return nil, 'no_model' end
  return nil, number and 'no_version' or 'no_current'
end

-- Returns a version's record as one JSON object, without its clusters' names, which may be long.
local function version_facts(id)
  local names = {'format', 'id', 'name', 'number', 'revision', 'created_at', 'bytes', 'details'}
  local facts = {}
  for index, value in ipairs(call('HMGET', record_key('version', id), unpack(names))) do
    facts[names[index]] = value or nil
  end
  return cjson.encode(facts)
end
