#!lua flags=allow-oom
-- Records the outcome of an attempt at a webhook, and either schedules a retry or takes it out of
-- the outbox. Does nothing if that attempt is settled already, or a later one has begun.
local key = job_key(args.id)
local attempt, settled = unpack(call('HMGET', key, 'callback_attempts', 'callback_settled'))
if tonumber(attempt) ~= args.attempt or settled == attempt then return end
call('HSET', key, 'callback_settled', attempt)

local outcome = args.error and 'failed' or 'delivered'
add(STATS, 'webhooks:' .. outcome, 1)
if args.error then call('HSET', key, 'callback_error', args.error) else call('HDEL', key, 'callback_error') end
if args.error and args.retry_in then
  call('HSET', key, 'callback_due_at', now + args.retry_in)
  call('ZADD', OUTBOX, now + args.retry_in, args.id)
else
  call('HSET', key, 'callback_status', outcome)
  call('HDEL', key, 'callback_due_at')
  call('ZREM', OUTBOX, args.id)
end
